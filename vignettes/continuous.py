# %% [markdown]
# # Continuous states: NSAVE and SAVE
#
# A state that holds a step count or a glucose level need not be cut into bins. This script
# analyzes a **simulated** trial, so that every interval can be set beside the truth.
#
# A coaching app sends a prompt on a random half of the days. The state is a user's activity and
# fatigue. A prompt pays at once for a rested user of middling activity. It also raises tomorrow's
# activity, and tomorrow's fatigue. [_continuous.py](../../vignettes/_continuous.py) has the
# equations.

# %%
import os

import _continuous as process
import pandas as pd
from _continuous_figures import draw_intervals, draw_rules

import pyopeinf as ope

quick = os.environ.get("PYOPEINF_QUICK") == "1"
n_users, n_repeats, n_paths = (60, 1, 5_000) if quick else (200, 20, 500_000)

trial = process.simulate_trial(n_users, n_days=30, seed=0)
data = ope.Episodes.from_frame(
    trial,
    id="user",
    time="day",
    features=["activity", "fatigue"],
    action="message",
    reward="reward",
    behavior={"none": 0.5, "prompt": 0.5},
)
print(data)

# %% [markdown]
# ## NSAVE
#
# With `features`, the default learner is [`LinearLearner`](../learners.md): B-splines of the
# features for each action. Nothing else changes.

# %%
nsave = ope.NSAVE(data, gamma=0.7, n_repeats=n_repeats).fit()
print(nsave)

# %% [markdown]
# ## SAVE
#
# SAVE (Shi, Zhang, Lu and Song 2022) cuts the users into a few blocks, and evaluates the policy
# learned so far on the next block alone, by the fitted linear model's own value.

# %%
save = ope.SAVE(data, gamma=0.7).fit()
print(save)
print(f"Condition number: {save.options['condition_number']:.1f}")

# %% [markdown]
# ## The policies
#
# `predict` applies the policy learned from all users to any states. The two methods differ in
# how they evaluate policies, and hardly in how they learn them, so one picture serves for both.

# %%
users = pd.DataFrame({"activity": [0.0, 0.0, 1.5], "fatigue": [-0.5, 1.5, 0.0]})
print(users.assign(message=nsave.predict(users)))
draw_rules(nsave, trial)

# %% [markdown]
# The learned boundary follows the optimal one where the data are dense. Errors where few states
# were logged, as at high fatigue, cost little on average, but do not trust a learned rule there.
#
# ## Against the truth
#
# Each interval is about the policies that its method evaluated, which were learned from part of
# the users. So each method has its own truth, a little below the optimum. Simulating those policies
# gives it, for the table below.

# %%
best = process.best_value(n_paths, seed=1)
behavior = best - process.regret(process.coin, n_paths, seed=1)


def against_truth(results):
    """The improvement over the randomization, as estimated and as it truly is."""
    policies = results.evaluated_policies("improvement")
    each = max(n_paths // 10 // len(policies), 20)
    regret = sum(
        weight * process.regret(process.as_rule(policy), each, seed=[2, index])
        for index, (weight, policy) in enumerate(policies)
    )
    row = results.to_frame().loc["improvement", ["estimate", "lower", "upper"]]
    return {**row, "truth": best - regret - behavior}


rows = {"NSAVE, splines": against_truth(nsave), "SAVE, splines": against_truth(save)}
print(f"The best possible improvement is {best - behavior:.3f}.")

# %% [markdown]
# ## A basis that is too poor
#
# Straight lines cannot show that a prompt pays only at middling activity. They learn a worse
# policy, and they may also misjudge it. NSAVE's score corrects most of a wrong Q-function's error,
# since its weights use the known randomization probabilities. Nothing corrects
# SAVE's. The third fit keeps the lines for Q, and takes the state density ratio from splines.

# %%
from sklearn.linear_model import LinearRegression

lines = ope.LinearLearner("polynomial", degree=1)
mixed = ope.RegressorLearner(LinearRegression(), ratio=ope.LinearLearner())
fewer = {"n_repeats": min(n_repeats, 5), "refit_every": 50}
models = {
    "NSAVE, lines": ope.NSAVE(data, 0.7, learner=lines, **fewer),
    "SAVE, lines": ope.SAVE(data, 0.7, learner=lines),
    "NSAVE, lines for Q only": ope.NSAVE(data, 0.7, learner=mixed, **fewer),
}
rows |= {name: against_truth(model.fit()) for name, model in models.items()}
table = pd.DataFrame(rows).T
print(table.round(3))
draw_intervals(table, best - behavior)

# %% [markdown]
# With lines, the intervals lie below the optimum, since the learned policies do. That is why
# `optimum_interval` is not available for continuous states: the data cannot say how much a basis
# leaves out. One trial cannot tell bias from chance, so see the
# [measured bias and coverage](../calibration.md#continuous-states) over many.
