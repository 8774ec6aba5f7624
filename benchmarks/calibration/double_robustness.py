"""A fixed policy's value with each nuisance right, wrong or estimated."""

from functools import partial

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    select,
    simulate,
    stack,
)

N_RUNS = 2000
LENGTH = 50
BOTH_WRONG = "wrong Q, wrong ratio"


def nuisances(
    mdp: ope.TabularMDP, policy: pd.DataFrame, length: int
) -> dict[str, dict[str, pd.DataFrame]]:
    """The wrong Q is 0, and the wrong ratio is a density ratio of 1."""
    q, ratio = mdp.q_values(policy), mdp.ratio(policy, length)
    zero, flat = 0 * q, 0 * q + 1 / ((1 - mdp.gamma) * length)
    return {
        "true Q, true ratio": {"q": q, "ratio": ratio},
        "true Q, wrong ratio": {"q": q, "ratio": flat},
        "wrong Q, true ratio": {"q": zero, "ratio": ratio},
        "both estimated": {},
        BOTH_WRONG: {"q": zero, "ratio": flat},
    }


def remainder(
    mdp: ope.TabularMDP, policy: pd.DataFrame, length: int, q: pd.DataFrame, ratio: pd.DataFrame
) -> float:
    """The exact bias on stationary episodes: the ratio's error times the Bellman error of Q."""
    q_error = (q - mdp.q_values(policy)).to_numpy()
    ahead = mdp.transitions @ (policy.to_numpy() * q_error).sum(axis=1)
    exposure = length * mdp.behavior.mul(mdp.start, axis=0).to_numpy()
    ratio_error = (ratio - mdp.ratio(policy, length)).to_numpy()
    return np.sum(exposure * ratio_error * (mdp.gamma * ahead - q_error))


def run(n_runs: int, seed: int, sizes: tuple[int, ...] = (100, 1000)) -> pd.DataFrame:
    mdp = ope.designs.double_robustness()
    policy = mdp.optimal_policy()
    frames = []
    for name, given in nuisances(mdp, policy, LENGTH).items():
        arrays = {key: values.to_numpy() for key, values in given.items()}
        estimator = partial(ope.PolicyValue, policy=policy.to_numpy(), n_repeats=1, **arrays)
        cell = ({"double_robustness": mdp}, {name: estimator}, sizes, LENGTH)
        frame = simulate(*cell, n_runs, seed, parameter="value")
        exact = remainder(mdp, policy, LENGTH, **given) if given else np.nan
        frames.append(frame.assign(remainder=exact))
    return stack(frames)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "estimator": "nuisances",
        "n_episodes": "N",
        "bias": "bias",
        "bias_mcse": "its Monte Carlo error",
        "remainder": "exact remainder",
        "coverage_evaluated": "coverage",
    }
    digits = {name: frame[name].map(_four_digits) for name in ("bias", "bias_mcse", "remainder")}
    return select(frame.assign(**digits), headings)


def _four_digits(number: float) -> str:
    return "" if np.isnan(number) else f"{round(number, 4) + 0.0:.4f}"
