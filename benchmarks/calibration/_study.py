"""What the studies share.

A study is a module with ``N_RUNS``, its number of simulated trials for each design;
``run(n_runs, seed)``, which returns its measurements; and ``table(frame)``, which lays them all out
to be printed. One that the manual shows also has ``summary(frame)``, which keeps the worst figures.
That goes in docs/calibration.md, between the lines ``<!-- study: NAME -->`` and
``<!-- end of study -->``.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import joblib
import pandas as pd

import pyopeinf as ope

INTERVALS = {f"`{name}`": (name, "min") for name in ("conf_int", "lower_bound", "optimum_interval")}
OF_OPTIMUM = {"`conf_int`, of the optimum": ("conf_int_of_optimum", "min")}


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


def repeat(once: Callable[..., list[dict[str, Any]]], n_runs: int, *arguments: Any) -> pd.DataFrame:
    """The rows of `once(run, *arguments)` for each run, with the fits' warnings silenced."""

    def some(runs: range) -> list[dict[str, Any]]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ope.OpeWarning)
            return [row for run in runs for row in once(run, *arguments)]

    batches = [range(first, min(first + 50, n_runs)) for first in range(0, n_runs, 50)]
    found = joblib.Parallel()(joblib.delayed(some)(runs) for runs in batches)
    return pd.DataFrame([row for rows in found for row in rows])


def coverages(rows: pd.DataFrame) -> pd.DataFrame:
    """Tally the replications of `simulate`, by design, size, estimator and parameter.

    `silent` is how often `conf_int` or `lower_bound`, whichever is worse, missed with no warning.
    """
    holds = {
        "conf_int": rows.eval("lower <= evaluated <= upper"),
        "lower_bound": rows.eval("lower_bound <= truth"),
    }
    warned = rows["warning"].notna()
    silent = {f"silent_{name}": ~(held | warned) for name, held in holds.items()}
    of_optimum = 1.0 * rows.eval("optimum_lower <= optimum <= optimum_upper")
    measures = holds | {
        "optimum_interval": of_optimum.mask(rows["optimum_upper"].isna()),
        "conf_int_of_optimum": rows.eval("lower <= optimum <= upper"),
        "warned": warned,
        **silent,
    }
    keys = ["design", "n_episodes", "estimator", "parameter"]
    found = (
        rows.assign(**measures, width=rows["upper"] - rows["lower"])
        .groupby(keys, sort=False, as_index=False)
        .agg(
            **{name: (name, "mean") for name in [*measures, "evaluated"]},
            width=("width", "median"),
            n_runs=("width", "size"),
            n_failed=("error", "count"),
        )
    )
    return found.assign(silent=found[list(silent)].max(axis=1)).drop(columns=list(silent))


def span(shares: pd.Series) -> str:
    """Return the lowest and the highest share, or one where they round alike."""
    return "\N{EN DASH}".join(dict.fromkeys(f"{one:.2f}" for one in (shares.min(), shares.max())))


def condense(frame: pd.DataFrame, keys: Any, columns: dict[str, tuple[str, Any]]) -> pd.DataFrame:
    """Give a row for each key. `columns` has, by heading, a column and how to reduce it."""
    return frame.groupby(keys, sort=False).agg(**columns).reset_index()


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def select(frame: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    return frame[list(headings)].rename(columns=headings)


WARNED = {"warned": ("warned", span)}
SILENT = {"silent misses": ("silent", "max")}
