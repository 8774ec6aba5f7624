"""The winner's interval end to end: simulated trials, PolicySelection, then each proven method."""

from functools import partial

import numpy as np

import pyopeinf as ope
from benchmarks.calibration._study import show, simulate, stack, undercovered

METHODS = [
    "naive",
    "two_step",
    "projection",
    "locally_simultaneous",
    "hybrid",
    "conditional",
    "conditional_hybrid",
]


def cells():
    """Each design's name, MDP, candidates, number of episodes and length."""
    arms = {f"always {action}": action for action in range(10)}
    tied = ope.TabularMDP(np.ones((1, 10, 1)), np.full((1, 10), 0.5), 0.7)
    yield "ten tied", tied, arms, 100, 25

    six = ope.designs.unique()
    best = six.optimal_policy().to_numpy()
    rules = {"best": best, "worst": 1 - best, "uniform": [0.5, 0.5]}
    yield "clear winner", six, rules, 100, 50

    rare = ope.designs.rare_rewards()
    engaged, rested = np.array([(e > 0, b < 2) for _, e, b in rare.state_labels]).T
    rules = {action: action for action in rare.action_labels}
    rules["new if engaged"] = np.eye(3)[1 * engaged]
    rules["standard if rested"] = np.eye(3)[2 * rested]
    yield "rare rewards", rare, rules, 349, 15


def run(n_replications=2000, seed=0):
    frames = []
    for name, mdp, candidates, *sizes in cells():
        estimator = partial(ope.PolicySelection, policies=candidates, n_repeats=1)
        options = {"parameter": "value", "winner_method": METHODS, "return_replications": True}
        frame, rows = simulate({name: mdp}, estimator, *sizes, n_replications, seed, **options)
        widths = rows.eval("width = upper - lower").pivot(
            index="replication", columns="winner_method", values="width"
        )
        relative = widths.div(widths["naive"], axis=0).median()
        frames.append(frame.assign(relative_width=frame["winner_method"].map(relative)))
    names = {"winner_method": "method", "coverage_evaluated": "coverage"}
    return stack(frames).rename(columns=names).drop(columns=["estimator", "parameter"])


def table(frame):
    """Methods by designs: the coverage, and the median width over the naive one."""
    text = frame.apply(lambda row: f"{row.coverage:.3f} ({row.relative_width:.2f})", axis=1)
    wide = frame.assign(text=text).pivot(index="method", columns="design", values="text")
    return wide.loc[frame["method"].unique(), frame["design"].unique()].reset_index()


def misses(frame):
    return undercovered(frame[~frame["method"].isin(["naive", "plausible_set"])], ["coverage"])


if __name__ == "__main__":
    show(table(run()))
