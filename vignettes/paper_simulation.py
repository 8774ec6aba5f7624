# %% [markdown]
# # The paper's simulations
#
# INTRO

# %%
import os
from functools import partial

import _paper_figures as figures
import _paper_numbers as paper
import _paper_tables as tables
import pandas as pd

import pyopeinf as ope

QUICK = os.environ.get("PYOPEINF_QUICK") == "1"
print("All data are simulated." + QUICK * " QUICK RUN: the numbers differ from those in the text.")

PRESET = "paper-simulation"
LENGTHS = [25, 50]
GRID = {
    "n_episodes": [100, 250, 500, 1000],
    "n_replications": 4 if QUICK else 500,
    "parameter": "value",
    "n_jobs": 1 if QUICK else -1,
}

# %% [markdown]
# ## Double robustness
#
# DR1

# %%
mdp = ope.designs.double_robustness()
policy = mdp.optimal_policy().to_numpy()


def configurations(length):
    q = mdp.q_values(policy).to_numpy()
    ratio = mdp.ratio(policy, length, weighting="discounted").to_numpy()
    # A density ratio of 1, divided by the paper's finite-window normalization.
    zero, flat = 0 * q, 0 * q + 1 / (1 - mdp.gamma**length)
    fixed = partial(ope.PolicyValue, policy=policy, preset=PRESET)
    return {
        "true Q, true ratio": partial(fixed, q=q, ratio=ratio),
        "true Q, wrong ratio": partial(fixed, q=q, ratio=flat),
        "wrong Q, true ratio": partial(fixed, q=zero, ratio=ratio),
        "both estimated": fixed,
        "wrong Q, wrong ratio": partial(fixed, q=zero, ratio=flat),
    }


robustness = pd.concat(ope.monte_carlo(mdp, configurations(L), length=L, **GRID) for L in LENGTHS)

# %% [hidden]
tables.double_robustness(robustness)
coverage = robustness.set_index("estimator")["coverage_evaluated"]
WRONG = "wrong Q, wrong ratio"
tables.span("Coverage of the first four, all N and L", paper.VALID_COVERAGE, coverage.drop(WRONG))
tables.span("Coverage of the last, all N and L", paper.WRONG_COVERAGE, coverage[WRONG])
print(f"Exact bias of the last, in our MDP: {mdp.behavior_value() - mdp.value(policy):.3f}")

# %% [markdown]
# DR2
#
# ## The optimal value
#
# OPT

# %%
names = ["unique", "tie", "near_tie", "strong_overlap", "weak_overlap"]
designs = {name: getattr(ope.designs, name)() for name in names}
estimators = {
    "NSAVE": partial(ope.NSAVE, preset=PRESET),
    "Hard greedy": partial(ope.GreedyValue, preset=PRESET),
    "Smoothed": partial(ope.SmoothedValue, preset=PRESET),
}


def first_action(results):
    """How often the evaluated policies take the first action, in the first state."""
    pairs = results.evaluated_policies()
    return {"first_action": sum(weight * policy.iloc[0, 0] for weight, policy in pairs)}


study = partial(ope.monte_carlo, length=LENGTHS, return_replications=True, **GRID)
runs = [
    study({name: mdp}, estimators, record=first_action if name == "tie" else None)
    for name, mdp in designs.items()
]
summary, replications = (pd.concat(frames, ignore_index=True) for frames in zip(*runs, strict=True))
print(f"{len(replications):,} fits, of which {summary['n_failed'].sum()} failed.")

# %% [markdown]
# ### A unique optimum, and an exact tie

# %% [hidden]
long = summary.query("length == 50").set_index(["design", "estimator", "n_episodes"]).sort_index()
tables.points(summary, "unique", digits=4)
from_250 = long.loc["unique", "NSAVE"].loc[250:, "coverage_optimum"]
tables.span("Unique: NSAVE's coverage from N=250", paper.UNIQUE_COVERAGE_FROM_250, from_250)
tables.span("Tie: coverage of all three", paper.TIE_COVERAGE, long.loc["tie", "coverage_optimum"])
figures.curves(summary, [[("unique", m), ("tie", m)] for m in ("coverage_optimum", "rmse")])

# %% [markdown]
# UNI

# %% [hidden]
figures.choices(replications)

# %% [markdown]
# ### A near tie

# %% [hidden]
tables.points(summary, "near_tie")
bias = long.loc["near_tie", "bias"]
tables.span("NSAVE's bias", paper.NEAR_TIE_NSAVE_BIAS, bias["NSAVE"])
tables.span("The smoothed bias", paper.NEAR_TIE_SMOOTHED_BIAS, bias["Smoothed"])
figures.curves(summary, [[("near_tie", "coverage_optimum"), ("near_tie", "bias")]])

# %% [markdown]
# NEAR
#
# ### Overlap

# %% [hidden]
tables.points(summary, "strong_overlap", "weak_overlap")
widening = long.loc["weak_overlap", "width"] / long.loc["strong_overlap", "width"]
for name in estimators:
    tables.single(f"{name}, weak width over strong", paper.OVERLAP_WIDTH_RATIO, widening[name].mean())
figures.curves(summary, [[("strong_overlap", "width"), ("weak_overlap", "width")]])

# %% [markdown]
# OVER
#
# ### The one-sided bound

# %% [hidden]
one_sided = summary.query("estimator == 'NSAVE'")["coverage_lower_bound"]
tables.span("Coverage over all designs, N and L", paper.LOWER_BOUND_COVERAGE, one_sided)
figures.lower_bounds(summary)

# %% [markdown]
# ONE
#
# ### The horizon

# %% [hidden]
spreads, coverages = (tables.by_length(summary, m) for m in ("sd", "coverage_optimum"))
ratios, differences = spreads[50] / spreads[25], (coverages[50] - coverages[25]).abs()
tables.span("Standard deviation at L=50 over L=25", paper.SD_RATIO, ratios)
tables.single("Its mean", paper.MEAN_SD_RATIO, ratios.mean())
tables.single("Mean absolute change in coverage", paper.MEAN_COVERAGE_DIFFERENCE, differences.mean())
figures.horizons(summary)

# %% [markdown]
# HOR
#
# ### The studentized statistic

# %% [hidden]
figures.normal_quantiles(replications)

# %% [markdown]
# QQ
