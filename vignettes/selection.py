# %% [markdown]
# # Which of a few rules is best?
#
# A team often has a short list of rules that it could deploy, and wants to report the best. The
# winner tends to be one whose estimate was lucky, so its usual interval covers too rarely (the
# winner's curse). `PolicySelection` estimates all the rules together and corrects for the choice.
#
# The data are days 15 to 30 of the [Drink Less trial](../datasets.md) if `PYOPEINF_DRINKLESS`
# names its file, and a synthetic trial otherwise. Remarks on "the real trial" describe that run.

# %%
import warnings

import pandas as pd
from _trial import load_trial, show, stamp

import pyopeinf as ope

data = ope.datasets.drinkless_episodes(load_trial())

# %% [markdown]
# ## Name the rules
#
# A rule is one action, or a function of the state. `days_engaged` and `days_notified` count the
# last three days, with 2 for two or more. Fix the list before you see the estimates: the
# correction knows only of the candidates that it is given.

# %%
rules = {
    "never notify": "none",
    "always standard": "standard",
    "always new": "new",
    "new if lately engaged": lambda s: "new" if s.days_engaged > 0 else "none",
    "new if not opened today": lambda s: "none" if s.before_8pm else "new",
    "new, resting after two": lambda s: "none" if s.days_notified == 2 else "new",
}
results = ope.PolicySelection(data, rules, gamma=0.7).fit()
print(results.summary())

# %% [markdown]
# The corrected interval is for the value of the rule that won. It does not say that this rule is
# truly the best; the column `may be best` answers that. On the real trial "always new" wins and
# clearly beats the trial's randomization, but the data cannot separate it from
# "new if lately engaged", which leaves lapsed users alone, or from "always standard". The warning
# on the state applies to every interval here: see [the full analysis](drinkless.md).

# %%
stamp(results.plot().figure)

# %% [markdown]
# ## Seven methods side by side
#
# This table is for learning how they differ. In a study, [choose one method](../selection.md)
# beforehand: taking the narrowest voids the guarantee. `two_step` is the default.

# %%
methods = ["two_step", "projection", "locally_simultaneous", "hybrid", "plausible_set"]
methods += ["conditional", "conditional_hybrid"]

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", ope.CoverageWarning)
    intervals = {method: results.selected_conf_int(method).iloc[0] for method in methods}

naive = results.to_frame().loc[results.winners[0], ["estimate", "lower", "upper"]]
table = pd.DataFrame({"naive (uncorrected)": naive} | intervals).T
show(f"95% intervals for the value of {results.winners[0]!r}", table.eval("width = upper - lower"))
for warning in caught:
    print("Warning:", warning.message)

# %% [markdown]
# The first five methods widen the interval evenly about the estimate. The conditional ones shift
# it down, the more so the closer the runner-up. The naive interval is corrected for skewness, so it
# need not be centred on the estimate either.
#
# ## Every rule of a kind
#
# `all_policies` lists all rules that depend on the columns that you name. Three messages for each
# of three levels of engagement make 27 rules.

# %%
candidates = ope.all_policies(data, by="days_engaged")
searched = ope.PolicySelection(data, candidates, gamma=0.7).fit()

show("The five largest improvements", searched.improvements.nlargest(5, "estimate"))
show("The winner's improvement, corrected", searched.selected_conf_int(parameter="improvement"))
print(f"{len(searched.plausibly_optimal())} of the {len(candidates)} rules may be best.")

# %% [markdown]
# The number of rules grows fast. For the best of all rules over the full state, use
# [NSAVE](drinkless.md), which does not list them.
