"""Coverage of learned trees: on dense, structured and non-Markov designs, and on features.

A tree has no compiled pass, so this study takes one ordering.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import _study, non_markov, structured

N_RUNS = 300
GAMMA = 0.7
FEATURES = ["x0", "x1", "x2"]


def columns(effect: float, n_columns: int) -> ope.TabularMDP:
    """Binary columns that are drawn anew at each step. By the first, sending helps or harms."""
    names = [f"c{j}" for j in range(n_columns)]
    states = pd.MultiIndex.from_product([[0, 1]] * n_columns, names=names)
    sign = 2 * states.get_level_values(0).to_numpy() - 1
    transitions = np.full((len(states), 2, len(states)), 1 / len(states))
    rewards = 0.5 + effect * np.outer(sign, [0, 1])
    return ope.TabularMDP(transitions, rewards, GAMMA, state_labels=states)


def _nsave(depth: int = 2, **options: object) -> partial[ope.NSAVE]:
    return partial(ope.NSAVE, policy_class=ope.Tree(depth), n_repeats=1, **options)


def _greedy(depth: int) -> partial[ope.GreedyValue]:
    return partial(ope.GreedyValue, policy_class=ope.Tree(depth), n_repeats=4)


CASES = [
    ("dense, with ties", ope.designs.tie(), "NSAVE", _nsave(), 20),
    ("six columns, one matters", columns(0.15, 6), "NSAVE", _nsave(), 12),
    ("three columns, no effect", columns(0.0, 3), "NSAVE, baseline", _nsave(baseline=0), 12),
    ("ten levels on a line", structured.line(0), "NSAVE", _nsave(), 20),
    ("fixed groups", structured.fixed_groups(0), "NSAVE", _nsave(), 30),
    ("hidden fatigue", non_markov.fatigue(), "NSAVE, horizon 3", _nsave(horizon=3), 30),
    (
        "participants differ",
        non_markov.participants_differ(),
        "NSAVE, horizon 2",
        _nsave(horizon=2),
        30,
    ),
    ("three columns, one matters", columns(0.3, 3), "GreedyValue, depth 1", _greedy(1), 12),
    ("two constant actions tie", columns(0.3, 3), "GreedyValue, depth 0", _greedy(0), 12),
]
N_EPISODES = 100


def effect(rows: pd.DataFrame) -> np.ndarray:
    return np.where((rows["x0"] > 0.3) & (rows["x1"] <= 0.5), 0.6, -0.3)


def feature_trial(n_episodes: int, length: int, features: list[str], seed: int) -> ope.Episodes:
    """Standard normal features that drift whatever is sent. Sending helps in one corner."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(length + 1, n_episodes, len(features)))
    for t in range(length):
        x[t + 1] = 0.6 * x[t] + 0.8 * x[t + 1]
    rows = pd.DataFrame(x.reshape(-1, len(features)), columns=features)
    rows["day"], rows["id"] = np.divmod(rows.index, n_episodes)
    rows["sent"] = rng.integers(2, size=len(rows))
    rows["reward"] = 0.3 * rows["x2"] + rows["sent"] * effect(rows) + rng.normal(size=len(rows))
    roles = {"id": "id", "time": "day", "action": "sent", "reward": "reward"}
    return ope.Episodes.from_frame(
        rows, **roles, features=features, treatment_probability=0.5, simulated=True
    )


def _on_features(n_runs: int, seed: int) -> pd.DataFrame:
    from scipy.special import ndtri
    from scipy.stats import qmc

    points = pd.DataFrame(ndtri(qmc.Sobol(3, seed=0).random_base2(13)), columns=FEATURES)
    gains, rows = effect(points) / (1 - GAMMA), []
    for index in range(n_runs):
        data = feature_trial(N_EPISODES, 10, FEATURES, seed * 10**6 + index)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ope.OpeWarning)
            results = _nsave(refit_every=15)(data, GAMMA).fit(index, progress=False)
        for parameter, offset in (("value", 0.0), ("improvement", gains.mean() / 2)):
            policies = results.evaluated_policies(parameter)
            value = sum(
                weight * np.mean(gains * policy(points)[:, 1]) for weight, policy in policies
            )
            limits = results.conf_int().loc[parameter].to_dict()
            truth = {"evaluated": value - offset, "warning": "yes" if caught else None}
            rows.append({"parameter": parameter, **limits, **truth})
    return pd.DataFrame(rows).assign(design="three features", estimator="NSAVE")


def run(n_runs: int, seed: int) -> pd.DataFrame:
    fits = []
    for design, mdp, name, estimator, length in CASES:
        arguments = ({design: mdp}, {name: estimator}, N_EPISODES, length, n_runs, seed)
        fits.append(_study.simulate(*arguments, return_replications=True)[1])
    frame = _study.stack([*fits, _on_features(n_runs, seed)])
    covers = frame["evaluated"].between(frame["lower"], frame["upper"])
    warned = frame["warning"].notna()
    frame = frame.assign(coverage=covers, warned=warned, silent=~(covers | warned))
    groups = frame.groupby(["design", "estimator", "parameter"], sort=False, as_index=False)
    return groups[["coverage", "warned", "silent"]].mean()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {"coverage": ("coverage", "min")} | _study.WARNED | _study.SILENT
    return _study.condense(frame, "estimator", columns)
