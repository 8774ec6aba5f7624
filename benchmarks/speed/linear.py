"""NSAVE and SAVE with the linear learner, on two continuous features."""

from collections.abc import Iterator
from functools import partial

import pyopeinf as ope
from benchmarks.speed.timing import Row, best_times, duration, under
from vignettes._continuous import GAMMA, as_episodes, simulate_trial


def _fit(estimator: type[ope.NSAVE | ope.SAVE], data: ope.Episodes) -> None:
    estimator(data, GAMMA, n_repeats=1).fit(progress=False)


def measure() -> Iterator[Row]:
    small, large = (as_episodes(simulate_trial(n, 30, seed=0)) for n in (100, 1000))
    nsave, save = best_times(partial(_fit, ope.NSAVE, small), partial(_fit, ope.SAVE, small))
    yield under("One ordering of linear NSAVE, 3,000 transitions, two features", nsave, 0.5)
    yield Row("SAVE on the same", duration(save))
    (seconds,) = best_times(partial(_fit, ope.NSAVE, large), rounds=2)
    yield Row("One ordering of linear NSAVE, 30,000 transitions", duration(seconds))
