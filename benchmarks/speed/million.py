"""One ordering of a million decisions, against the least that any regression on its terms does."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import pyopeinf as ope
from benchmarks.speed.logs import many_features
from benchmarks.speed.timing import Row, best_times, compared, in_new_process
from pyopeinf._learners.pooled.design import design_of

_LENGTH, _COLUMNS, _PIECES = 50, 30, 10


def _one_ordering(n_episodes: int) -> tuple[float, int]:
    """Return the seconds from the episodes to the results, and the number of terms."""
    for size in (100, n_episodes):  # The first loads the kernels.
        data = many_features(size, _LENGTH, _COLUMNS)
        started = time.perf_counter()
        model = ope.NSAVE(data, horizon=1, n_repeats=1)
        model.fit(n_jobs=1, progress=False)
    return time.perf_counter() - started, design_of(model._problem).n_coefficients


def measure(n_episodes: int = 20_000) -> Iterator[Row]:
    (ours, n_terms), peak = in_new_process(partial(_one_ordering, n_episodes))
    x = np.random.default_rng(0).normal(size=(n_episodes * _LENGTH // _PIECES, n_terms))
    with threadpool_limits(1):
        (theirs,) = best_times(lambda: sum(x.T @ x for _ in range(_PIECES)), rounds=3)
    work, measured = compared(
        f"One ordering at `horizon=1`, {n_episodes * _LENGTH:,} decisions, {_COLUMNS} columns, "
        f"against `X'X` of its {n_terms} terms, on one core",
        ours,
        theirs,
    )
    yield Row(work, f"{measured}; {peak:.2f} GB")
