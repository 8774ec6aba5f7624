# %% [markdown]
# # Quick start
#
# `make demo` runs this analysis of a **simulated** micro-randomized trial. Three times a day,
# available participants were prompted to walk with probability 0.6. Some outcomes are missing, and
# some participants dropped out. The [tutorial](../tutorial.md) explains each step, in R too.

# %%
from pathlib import Path

import pandas as pd

import pyopeinf as ope

trial = pd.read_csv(Path(__file__).parents[1] / "docs" / "prompts.csv")
data = ope.Episodes.from_frame(
    trial,
    id="participant",
    time=["day", "slot"],
    action="prompt",
    reward="minutes",
    treatment_probability="prob",
    available="available",
    default_action=0,
    state=["stress", "place"],  # The tailoring variables.
    covariates=["age", "sex", "before"],  # The control variables.
    missing_outcomes="adjust",
    last_row="decision",
    simulated=True,
)
print(f"A simulated trial: {data.n_episodes} participants, {len(trial):,} decision points.")
print(f"The outcome, minutes walked, is missing at {trial['minutes'].isna().mean():.0%} of them.")

# %% [markdown]
# ## The primary effect and its moderators
#
# Compare "always prompt" with "never prompt", over one available decision point.

# %%
plan = {"baseline": 0, "horizon": 1, "among": "available"}
effect = ope.PolicyValue(data, 1, moderators="stress + place + day", **plan).fit()
columns = ["estimate", "lower", "upper"]

print("\n1. The causal excursion effect of a prompt, with its 95% interval")
print(effect.to_frame().loc[["improvement"], columns].round(2))
print("\n2. Its moderators")
print(effect.to_frame(table="moderation")[columns].round(2))

# %% [markdown]
# ## A decision rule
#
# Prompts help only where stress is low, and the rule finds that. Its gain is estimated on held-out
# participants.

# %%
learned = ope.NSAVE(data, policy_class=ope.Tree(max_depth=1), **plan).fit()

print("\n3. A learned rule (1 is a prompt)")
print(learned.rule)
print("\n4. The gain of such rules over never prompting")
print(learned.to_frame().loc[["improvement"], columns].round(2))
