# %% [markdown]
# # The paper's simulations
#
# This repeats section 7 and appendix A.2 of H. Wei, *Semiparametric Off-Policy Inference for
# Optimal Policy Values under Possible Non-Uniqueness* (arXiv:2505.13809): its [six
# designs](../simulation.md#ready-made-designs), N = 100, 250, 500 and 1000 episodes of L = 25 and
# 50 transitions (the paper's T), and 500 replications of each. Every estimator follows the paper's
# protocol. Our defaults are measured in [Calibration](../calibration.md).
#
# The paper's findings reproduce: double robustness, stable inference at an exact tie, the bias of
# smoothing near a tie, and the cost of weak overlap. Two things need a caution:
#
# - **Its protocol for NSAVE undercovers in small samples**, most under weak overlap. The paper says
#   so too, and our lowest coverages are a little lower than its own.
# - **Our six-state MDP is another draw by its recipe**, since it gives no seeds. Regrets, and the
#   bias when both nuisances are wrong, depend on the draw and differ.
#
# The paper's numbers here are those that its text and its table state; we have not read values off
# its plots. "Error" is our Monte Carlo standard error. A coverage near 0.95 has an error of 0.01,
# in the paper as here, so differences of up to 0.03 between the two can be chance.

# %%
import os
from functools import partial

import _paper_figures as figures
import _paper_numbers as paper
import _paper_tables as tables
import pandas as pd

import pyopeinf as ope

QUICK = os.environ.get("PYOPEINF_QUICK") == "1"
print("All data are simulated.")
if QUICK:
    print("QUICK RUN: reduced in size, so the numbers differ from those in the text.")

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
# A fixed policy is evaluated with its Q-function and its ratio each true, wrong or estimated. The
# wrong Q is 0, and the wrong density ratio is 1. The paper does not name its policy; we take the
# optimal one. The table is for L=50.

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
# One correct nuisance function is enough. With both wrong, the score is just a discounted sum of
# the logged rewards, so it estimates the behavior's value. The bias is then the gap between the two
# policies' values, and more episodes do not shrink it.
#
# ## The optimal value
#
# NSAVE scores each episode under a policy learned from earlier ones. The hard greedy and smoothed
# estimators learn on one half of the episodes and evaluate on the other. Coverage below is of the
# optimal value, at a nominal 95%, and results are for L=50 unless they say otherwise. The grey band
# holds 95% of the coverages that 500 replications would measure for an exact interval.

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
# The error falls as the root of N in both designs. Our regrets are smaller than the paper's, which
# suggests that our MDP is the easier one: its smallest gap between actions is 0.19, where the
# recipe asks only for 0.08.
#
# At the tie, the intervals hold up although the learned action never settles. For NSAVE, the next
# figure averages over the policies that it evaluated.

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
# The softmax policy keeps some weight on the worse action. That bias falls more slowly than the
# standard error, so over these sizes the smoothed interval covers the optimum *less* often as N
# grows.
#
# ### Overlap

# %% [hidden]
tables.points(summary, "strong_overlap", "weak_overlap")
widening = long.loc["weak_overlap", "width"] / long.loc["strong_overlap", "width"]
for name in estimators:
    tables.single(
        f"{name}, weak width over strong", paper.OVERLAP_WIDTH_RATIO, widening[name].mean()
    )
figures.curves(summary, [[("strong_overlap", "width"), ("weak_overlap", "width")]])

# %% [markdown]
# Logging the better action at 0.15 in place of 0.5 should widen an interval by `sqrt(0.5 / 0.15)`,
# or 1.83, and it does. These designs involve no random draw, and the widths match the paper's to
# within 1%.
#
# ### The one-sided bound

# %% [hidden]
one_sided = summary.query("estimator == 'NSAVE'")["coverage_lower_bound"]
tables.span("Coverage over all designs, N and L", paper.LOWER_BOUND_COVERAGE, one_sided)
figures.lower_bounds(summary)

# %% [markdown]
# Most points lie below 0.95. The protocol takes its standard error from scales that were estimated
# on as few as seven episodes, and treats them as known.
#
# ### The length of the episodes

# %% [hidden]
spreads, coverages = (tables.by_length(summary, m) for m in ("sd", "coverage_optimum"))
ratios, differences = spreads[50] / spreads[25], (coverages[50] - coverages[25]).abs()
tables.span("Standard deviation at L=50 over L=25", paper.SD_RATIO, ratios)
tables.single("Its mean", paper.MEAN_SD_RATIO, ratios.mean())
tables.single(
    "Mean absolute change in coverage", paper.MEAN_COVERAGE_DIFFERENCE, differences.mean()
)
figures.horizons(summary)

# %% [markdown]
# Doubling the length of the episodes gains nothing, because the protocol weights step t by `0.7**t`
# and so all but ignores the later steps. Our default weights all steps equally, which is why its
# intervals are [much narrower](../calibration.md#nsave).
#
# ### The studentized statistic

# %% [hidden]
sequential = replications.query("estimator == 'NSAVE' and length == 50")
sequential = sequential.eval("z = (estimate - evaluated) / std_error")
print("Its standard deviation, which should be 1:")
tables.show(sequential.pivot_table("z", "design", "n_episodes", "std", sort=False), digits=2)
figures.normal_quantiles(sequential)

# %% [markdown]
# This is NSAVE's estimate, minus the true value of the policies that it evaluated, over its
# standard error. Its shape is close to normal. It is too widely spread at N=100, most under weak
# overlap, which is the undercoverage seen above. A little of that remains at N=1000.
