# %% [markdown]
# # Quick start
#
# How much more would people use an app if its notifications were chosen well? In the
# [Drink Less trial](../datasets.md), each participant was randomized every evening to no message,
# a new one or the standard one. This script uses the real trial if `PYOPEINF_DRINKLESS` names its
# file, and a synthetic one otherwise.

# %%
import os
import tempfile
from pathlib import Path

import pyopeinf as ope

if os.environ.get("PYOPEINF_DRINKLESS"):
    source, trial = "Drink Less trial, Bell et al. (2023)", ope.datasets.load_drinkless()
else:
    source, trial = "SYNTHETIC DATA: not the Drink Less trial", ope.datasets.simulate_drinkless()
print(f"*** {source} ***")

# %% [markdown]
# ## Describe the data
#
# Start from a frame with one row per decision, and say which column plays which part. The state
# is what was known before the decision: here, whether the app was opened earlier that day, and on
# how many of the last three days it was opened and a message was sent (2 means two or more).

# %%
decisions = ope.datasets.drinkless_states(trial)  # Days 15 to 30.
data = ope.Episodes.from_frame(
    decisions,
    id="ID",
    time="day",
    state=["before_8pm", "days_engaged", "days_notified"],
    action="message",
    reward="opened",
    behavior={"none": 0.4, "new": 0.3, "standard": 0.3},
)
print(data.describe())

# %% [markdown]
# ## Estimate
#
# With `gamma=0.7`, an opening tomorrow counts 0.7 times as much as one today. The `improvement`
# row is the gain over the trial's own randomization. Read the warnings too: they say where the
# data and the method's assumptions part.

# %%
results = ope.NSAVE(data, gamma=0.7).fit()
print(results.summary())

# %% [markdown]
# ## See the policy
#
# This is the best message in each state, as learned from all participants. Where actions nearly
# tie, other rules are about as good.

# %%
print(results.policy.idxmax(axis="columns").unstack("days_notified"))

# %% [markdown]
# ## Plot, save and load
#
# Plots are matplotlib axes; in a script, `matplotlib.pyplot.show()` opens them.

# %%
figure = results.plot().figure
figure.supxlabel(source, size="medium", weight="bold")

with tempfile.TemporaryDirectory() as folder:
    results.save(Path(folder, "results.json"))
    print(ope.load(Path(folder, "results.json")))

# %% [markdown]
# Next: [prepare your own data](../data.md), [compare a few fixed rules](selection.md), or follow
# [the full analysis of this trial](drinkless.md).
