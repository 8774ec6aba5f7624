"""The orderings or splits of one fit."""

from collections.abc import Callable

import numpy as np

from pyopeinf._jobs.threads import Progress, Result, run_jobs, usable_cores
from pyopeinf._options import check_count, check_flag

_WORK_FOR_THREADS = 5e6  # in transitions visited
_REPEATS_STREAM, _BOOTSTRAP_STREAM = 0, 1


class Repeater:
    """Each repeat has its own random stream, so that threads cannot change a result."""

    def __init__(
        self, title: str, seed: int, n_jobs: int | None, progress: bool | None, *, threads: bool
    ) -> None:
        self.seed = check_count("seed", seed, low=0)
        cores = usable_cores() if n_jobs in (None, -1) else check_count("n_jobs", n_jobs, low=1)
        self.show = progress if progress is None else check_flag("progress", progress)
        self._title, self._n_threads = title, cores * threads

    def run(
        self, once: Callable[[np.random.Generator, Progress], Result], n_repeats: int, work: float
    ) -> list[Result]:
        """`work` is roughly that of one repeat, in transitions visited."""

        def job(index: int, progress: Progress) -> Result:
            return once(np.random.default_rng([self.seed, _REPEATS_STREAM, index]), progress)

        n_threads = self._n_threads * (work * n_repeats >= _WORK_FOR_THREADS)
        return run_jobs(job, n_repeats, n_threads=int(n_threads), show=self.show, title=self._title)

    def bootstrap_stream(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _BOOTSTRAP_STREAM])
