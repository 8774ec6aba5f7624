"""What the studies share.

A study is a module with ``run(n_replications, seed)``, which returns its measurements;
``table(frame)``, which lays them out for the docs; and ``targets(frame)``, a list of `Target`.
Its table goes in docs/calibration.md, or in the page that its ``PAGE`` names, such as
``"docs/learners.md"``, between the lines ``<!-- study: NAME -->`` and ``<!-- end of study -->``.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

import pyopeinf as ope

LEAST_COVERAGE = 0.94
KEYS = ["design", "n_episodes", "estimator", "parameter", "method"]


class Target(NamedTuple):
    claim: str
    measured: str
    misses: list[str]


def simulate(
    designs: dict[str, ope.TabularMDP],
    estimators: Any,
    n_episodes: int | Sequence[int],
    length: int,
    n_replications: int,
    seed: int,
    **options: Any,
) -> Any:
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


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def select(frame: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    return frame[list(headings)].rename(columns=headings)


def within(
    claim: str, frame: pd.DataFrame, column: str, low: float = -math.inf, high: float = math.inf
) -> Target:
    """The target that a column lies within these limits in every row.

    A missing measurement misses it. So does a failed fit, since it is left out of the measures.
    """
    misses = [] if len(frame) else ["nothing was measured"]
    for _, row in frame.iterrows():
        if not low - 1e-12 <= row[column] <= high + 1e-12:
            misses.append(f"{row[column]:.4g} ({_name_of(row)})")
        if row.get("n_failed", 0) > 0:
            misses.append(f"{row['n_failed']:.0f} fits failed ({_name_of(row)})")
    ends = dict.fromkeys(f"{end:.4g}" for end in (frame[column].min(), frame[column].max()))
    return Target(claim, " to ".join(ends), misses)


def covers(what: str, frame: pd.DataFrame, column: str = "coverage_evaluated") -> Target:
    """The target of coverage. `what` is the start of a sentence, such as "The interval covers"."""
    return within(f"{what} at {LEAST_COVERAGE} or more", frame, column, low=LEAST_COVERAGE)


def nsave_targets(frame: pd.DataFrame) -> list[Target]:
    return [
        covers("NSAVE's `conf_int` covers the evaluated policies", frame),
        covers("NSAVE's `lower_bound` covers the optimum", frame, "coverage_lower_bound"),
        covers("NSAVE's `optimum_interval` covers it", frame, "coverage_optimum_interval"),
    ]


def _name_of(row: pd.Series) -> str:
    known = [key for key in KEYS if key in row and pd.notna(row[key])]
    names = (f"N={row[k]:.0f}" if k == "n_episodes" else str(row[k]) for k in known)
    return ", ".join(names) or "in all"
