"""The random repeats of a fit. Each has its own stream, so that threads cannot change a result."""

from collections.abc import Callable

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._jobs.compiling import compiling
from pyopeinf._jobs.threads import Progress, Result, run_jobs, usable_cores
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._options import check_count, check_flag

_WORK_FOR_THREADS = 5e6  # in transitions visited
_REPEATS_STREAM, _BOOTSTRAP_STREAM = 0, 1


class Repeater:
    shuffle = True

    def __init__(
        self, title: str, learner: Learner, seed: int, n_jobs: int | None, progress: bool | None
    ) -> None:
        self.seed = check_count("seed", seed, low=0)
        cores = usable_cores() if n_jobs in (None, -1) else check_count("n_jobs", n_jobs, low=1)
        self.show = progress if progress is None else check_flag("progress", progress)
        compiling.silenced = self.show is False
        self._can = capabilities(learner)
        self._title, self.n_threads = title, cores * self._can.releases_gil

    def run(
        self, once: Callable[[np.random.Generator, Progress], Result], n_repeats: int, work: float
    ) -> list[Result]:
        """Run each repeat. `work` is roughly that of one, in transitions visited."""

        return self.run_batches(
            lambda rngs, progress: [once(rngs[0], progress)], n_repeats, work, 1
        )

    def run_batches(
        self,
        together: Callable[[list[np.random.Generator], Progress], list[Result]],
        n_repeats: int,
        work: float,
        size: int,
    ) -> list[Result]:
        """Run so many repeats at a time. Quick ones then share the cost of NumPy's calls."""
        numbers = range(n_repeats if self.shuffle else 1)

        def job(index: int, progress: Progress) -> list[Result]:
            keys = ([self.seed, _REPEATS_STREAM, k] for k in numbers[index * size :][:size])
            return together([np.random.default_rng(key) for key in keys], progress)

        is_long = work * self._can.work_per_transition * n_repeats >= _WORK_FOR_THREADS
        n_threads = int(self.n_threads * is_long)
        batches = run_jobs(
            job, len(numbers[::size]), n_threads=n_threads, show=self.show, title=self._title
        )
        return [one for batch in batches for one in batch]

    def ordering(self, rng: np.random.Generator, episodes: Ints) -> Ints:
        return rng.permutation(episodes) if self.shuffle else episodes

    def bootstrap_stream(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _BOOTSTRAP_STREAM])
