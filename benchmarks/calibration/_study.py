"""What the studies share.

A study is a module with ``run(n_replications, seed)``, which returns its measurements, and
``table(frame)``, which lays them out for the docs.
Its table goes in docs/calibration.md, between the lines ``<!-- study: NAME -->`` and
``<!-- end of study -->``.
"""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from pyopeinf._inference.scores import Inference, average, average_orderings, from_scores


def simulate(
    designs: dict[str, ope.TabularMDP],
    estimators: Any,
    n_episodes: int | Sequence[int],
    length: int,
    n_replications: int,
    seed: int,
    **options: Any,
) -> Any:
    """A failed fit stops the study, since it would be left out of the measures."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ope.ReplicationWarning)
        return ope.monte_carlo(
            designs,
            estimators,
            n_episodes=n_episodes,
            length=length,
            n_replications=n_replications,
            seed=seed,
            progress=False,
            **options,
        )


def plain_widths(results: ope.Results) -> dict[str, float]:
    """Return a fit's widths with n - 1 degrees of freedom and the repeats' mean standard error.

    What else the fit added to the variance and to the third moment is kept.
    """
    ours, runs = results._inference, results._runs
    repeats = [from_scores(run.scores, run.weights) for run in runs]
    plain, tight = average(repeats), average_orderings(repeats, len(runs[0].fit) / results.nobs)
    se = np.sqrt(ours.se**2 - tight.se**2 + plain.se**2)
    third = ours.skew * ours.se**3 + plain.skew * (plain.se**3 - tight.se**3)
    skew = third / np.where(se > 0, se, np.inf) ** 3
    inference = Inference(ours.estimate, se, skew, plain.df, ours.correlation)
    value, _, gain = inference.limit(0.025) - inference.limit(0.975)
    return {"plain_value": value, "plain_gain": gain}


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def select(frame: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    return frame[list(headings)].rename(columns=headings)
