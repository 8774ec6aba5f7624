# %% [markdown]
# # Does tailoring help, and which simple rule should be used?
#
# In the [Drink Less trial](../datasets.md) (Bell et al. 2023), learned rules
# [beat the trial's randomization](drinkless.md). A trial team has other questions. Do messages
# work? Is a rule that reads the state better than one message for everyone? If so, which rule?
#
# The trial fails the Markov check, so every interval here uses a [horizon](../horizon.md), and
# rests on the randomization alone. The text describes the real trial, which needs
# `PYOPEINF_DRINKLESS`.

# %%
import pandas as pd
from _trial import QUICK, load_trial, show, stamp

import pyopeinf as ope

data = ope.datasets.drinkless_episodes(load_trial())  # Days 15 to 30.
options = {"gamma": 1, "n_repeats": 2 if QUICK else 20}

# %% [markdown]
# ## Do messages work?

# %%
ratios = {
    (message, horizon): ope.PolicyValue(data, message, baseline="none", horizon=horizon, **options)
    .fit()
    .ratio()
    for message in ("new", "standard")
    for horizon in (1, 3)
}
table = pd.DataFrame(ratios).T.rename_axis(["always send", "for days"])
show("Openings, as a multiple of those with no message", table)

# %% [markdown]
# Yes. Either message makes an opening in the next hour about four times as likely, and sending
# on three days in a row does not visibly weaken that.
#
# ## Does tailoring help?

# %%
for horizon in (1, 3):
    show(f"Gain over {horizon} day(s)", ope.tailoring_gain(data, horizon=horizon, **options))

# %% [markdown]
# The data do not show it. The learned policies clearly beat sending nothing, but not always sending
# the new message. The row `all` is the test.
#
# ## Would a simpler rule do better?
#
# A table of 18 states can overfit. A tree of depth 2 has less room to.

# %%
simple = options | {"horizon": 1, "policy_class": ope.Tree(max_depth=2)}
results = ope.NSAVE(data, baseline="new", **simple).fit()
print(results.rule, results, sep="\n\n")
stamp(results.plot("policy").figure)

# %%
show("Gain of trees over one day", ope.tailoring_gain(data, **simple))

# %% [markdown]
# A search always finds some rule, but the rules that it found did no better on new participants
# than the new message for everyone.
#
# ## The answer
#
# To raise openings in the next hour, send a message every day; the trial cannot tell the two
# messages apart. It gives no reason to tailor by these three columns. That is not proof that no
# tailoring could help: a small gain would go unseen with 349 participants. Nor does it address
# drinking, or habituation over weeks.
