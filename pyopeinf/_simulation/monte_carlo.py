"""Monte Carlo studies of estimators on known MDPs."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from pyopeinf._errors import DataError, ReplicationWarning, warn
from pyopeinf._inference.winner import METHODS
from pyopeinf._jobs.processes import run_tasks
from pyopeinf._messages import message
from pyopeinf._options import check_alpha, check_choice, check_count, check_flag
from pyopeinf._results.frames import POLICY_PARAMETERS
from pyopeinf._results.results import Results
from pyopeinf._simulation.inputs import check_sample_size, read_dropout
from pyopeinf._simulation.mdp import TabularMDP
from pyopeinf._simulation.missing import read_missing
from pyopeinf._simulation.replicate import Batch, Plan
from pyopeinf._simulation.tally import replication_frame, summarize

# A batch is short enough to keep the workers evenly busy. Its size changes no result.
_LARGEST_BATCH = 25
_BATCH_TRANSITIONS = 2_000_000
_MOST_FITS = 10_000_000  # The rows of so many fits take several gigabytes.


@overload
def monte_carlo(
    designs: Any, estimators: Any, *, return_replications: Literal[True], **options: Any
) -> tuple[pd.DataFrame, pd.DataFrame]: ...
@overload
def monte_carlo(designs: Any, estimators: Any, **options: Any) -> pd.DataFrame: ...
def monte_carlo(  # type: ignore[misc]
    designs: TabularMDP | Mapping[str, TabularMDP],
    estimators: Callable[..., Any] | Mapping[str, Callable[..., Any]],
    *,
    n_episodes: int | Sequence[int],
    length: int | Sequence[int],
    n_replications: int = 500,
    seed: int = 0,
    alpha: float = 0.05,
    parameter: str | Sequence[str] = ("value", "improvement"),
    optimum_interval: bool = False,
    winner_method: str | Sequence[str] = "two_step",
    dropout: Any = None,
    missing: Any = None,
    known_behavior: bool = True,
    record: Callable[[Results], Mapping[str, Any]] | None = None,
    return_replications: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate trials from known MDPs, fit estimators to each, and compare with the truth.

    Parameters
    ----------
    designs : TabularMDP, or a mapping from names to them
    estimators : callable, or a mapping from names to them
        Each is called as ``f(data, gamma=...)`` and returns an estimator, as `NSAVE` and
        ``functools.partial(NSAVE, n_repeats=1)`` do. All are fitted to the same trials.
        `tailoring_gain`, or a ``partial`` of it, may be among them.
    n_episodes, length : int or sequence of int
        Every combination is run on every design.
    n_replications : int
    seed : int
        A trial depends only on this, its design's name, its sizes and its number.
    alpha : float
    parameter : {"value", "improvement"} or a sequence of them
    optimum_interval : bool
        Also assess `Results.optimum_interval`, which costs more than most fits.
    winner_method : str or sequence of str
        For `PolicySelection`: methods of `winner_interval`, or ``"naive"``. Each gets a row.
    dropout, missing : float
        As for `TabularMDP.sample`.
    known_behavior : bool
        As for `TabularMDP.sample`.
    record : callable, optional
        From results to a mapping of further columns for the replications' frame.
    return_replications : bool
        Also return a frame with a row per fit and parameter.
    n_jobs : int, optional
        joblib's workers, or -1 for all. By default ``joblib.parallel_config`` decides, and
        without it there is one. The results are the same on any backend.
    progress : bool, optional
        Whether to show a progress bar. By default, one appears after two seconds.

    Returns
    -------
    DataFrame
        A row per design, size, estimator and parameter. ``truth`` is the optimum for estimators
        that learn a policy, and otherwise the value of the fixed or winning policy. ``bias``,
        ``rmse`` and ``coverage_lower_bound`` refer to it. ``coverage_evaluated`` and
        ``coverage_optimum`` are those of the two-sided interval, and ``power`` is how often it
        excludes 0. ``regret`` is the optimum minus the evaluated policies' value. There are also
        ``sd``, the mean ``std_error``, the mean ``width``, and for each measure a Monte Carlo
        standard error ending in ``_mcse``. Measures use the ``n_replications`` fits that
        succeeded; ``n_failed`` and ``n_warned`` count those that failed or warned.

        With a baseline, the improvement is over that. With a horizon or a hidden part of the
        state, ``truth`` is always the value of the evaluated policies, and the measures that need
        the optimum are missing.

        `tailoring_gain` has one row, for the parameter ``"tailoring_gain"``. Its interval is
        one-sided, so ``power`` is how often its test rejects.

    Warns
    -----
    ReplicationWarning
        If any fit failed. It quotes the first error.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> table = ope.monte_carlo(
    ...     ope.designs.tie(), ope.NSAVE, n_episodes=100, length=10, n_replications=20
    ... )
    >>> table["parameter"].tolist()
    ['value', 'improvement']
    """
    mdps = _named(designs, "designs", "a TabularMDP", lambda m: isinstance(m, TabularMDP))
    if record is not None and not callable(record):
        raise DataError(
            message(
                "record must be a function from results to a mapping.",
                in_r="record must be a function from results to a named list.",
            )
        )
    plan = Plan(
        estimators=_named(estimators, "estimators", "a class or function such as NSAVE", callable),
        parameters=tuple(
            check_choice("parameter", p, POLICY_PARAMETERS) for p in _several(parameter)
        ),
        seed=check_count("seed", seed, low=0),
        alpha=check_alpha(alpha),
        optimum_interval=check_flag("optimum_interval", optimum_interval),
        winner_methods=tuple(
            check_choice("winner_method", m, (*METHODS, "naive")) for m in _several(winner_method)
        ),
        dropout=dropout,
        missing=missing,
        known_behavior=check_flag("known_behavior", known_behavior),
        record=record,
    )
    return_replications = check_flag("return_replications", return_replications)
    pairs = itertools.product(_several(n_episodes), _several(length))
    sizes = [check_sample_size(*pair) for pair in pairs]
    batches = _batches(plan, mdps, sizes, check_count("n_replications", n_replications, low=1))
    done = run_tasks(Batch.run, batches, n_jobs=n_jobs, progress=progress, title="Monte Carlo")
    rows = replication_frame([row for batch in done for row in batch], plan.parameters)
    _warn_of_failures(rows)
    summary = summarize(rows, plan.optimum_interval)
    return (summary, rows) if return_replications else summary


def _several(values: Any) -> list[Any]:
    """List the distinct values. An empty sequence is left for the option's own check to refuse."""
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    values = list(values)
    return [v for k, v in enumerate(values) if v not in values[:k]] or [values]


def _named(given: Any, name: str, kind: str, is_one: Callable[[Any], bool]) -> dict[str, Any]:
    if is_one(given):
        return {getattr(getattr(given, "func", given), "__name__", name[:-1]): given}
    if not isinstance(given, Mapping) or not given or not all(map(is_one, given.values())):
        raise DataError(
            message(
                "{name} must be {kind}, or a mapping from names to one or more of them.",
                in_r="Give one of the {name}, or a named list of them.",
                name=name,
                kind=kind,
            )
        )
    named = {str(key): value for key, value in given.items()}
    if len(named) < len(given):
        raise DataError(f"The {name} need names that differ as text. Rename them.")
    return named


def _batches(
    plan: Plan, mdps: dict[str, TabularMDP], sizes: list[tuple[int, int]], n_replications: int
) -> list[Batch]:
    n_fits = len(mdps) * len(sizes) * len(plan.estimators) * n_replications
    if n_fits > _MOST_FITS:
        raise DataError(
            f"This study has {n_fits:,} fits, and the limit is {_MOST_FITS:,}. Run it in parts."
        )
    batches = []
    for name, mdp in mdps.items():
        read_dropout(mdp._labels, plan.dropout)
        read_missing(mdp._labels, plan.missing)
        for n_episodes, length in sizes:
            step = min(max(_BATCH_TRANSITIONS // (n_episodes * length), 1), _LARGEST_BATCH)
            for first in range(0, n_replications, step):
                numbers = range(first, min(first + step, n_replications))
                batches.append(Batch(plan, name, mdp, n_episodes, length, numbers))
    return batches


def _warn_of_failures(rows: pd.DataFrame) -> None:
    fits = rows.drop_duplicates(["design", "n_episodes", "length", "estimator", "replication"])
    failed = fits[fits["error"].notna()]
    if len(failed):
        warn(
            message(
                "{n_failed:,} of {n_fits:,} fits failed, and are left out of every measure but "
                "n_failed. The first was {estimator!r} on {design!r} with {n_episodes:,} episodes: "
                "{error}",
                n_failed=len(failed),
                n_fits=len(fits),
                **failed.iloc[0][["estimator", "design", "n_episodes", "error"]],
            ),
            ReplicationWarning,
        )
