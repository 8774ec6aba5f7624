"""Run the repeats of a fit, with a progress bar, so that Ctrl-C stops them at once."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from pyopeinf._jobs.compiling import compiling

Result = TypeVar("Result")
Progress = Callable[[float], None]
"""A job calls this with the share that it has done. It raises once the run is abandoned."""

_QUIET_SECONDS = 2.0  # A shorter fit shows no progress bar.
_POLL_SECONDS = 0.1


class _AbandonedError(Exception):
    pass


class _Bar:
    def __init__(self, n_jobs: int, show: bool | None, title: str) -> None:
        self.done = [0.0] * n_jobs
        self.abandoned = False
        self._title = title
        self._delay = {True: 0, None: _QUIET_SECONDS, False: 1e18}[show]
        self._tqdm: Any = None
        self._restart()

    def _restart(self) -> None:
        self._show_at, self._compiled = time.monotonic() + self._delay, compiling.seconds
        self.close()

    def draw(self) -> None:
        # Time spent compiling says nothing of the time that is left.
        if compiling.since is not None:
            return
        if compiling.seconds > self._compiled:
            self._restart()
        done = min(sum(self.done), len(self.done) - 1e-9)
        if self._tqdm is None and time.monotonic() >= self._show_at:
            from tqdm.auto import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._tqdm = tqdm(
                total=len(self.done), initial=done, desc=self._title, bar_format=layout, leave=False
            )
        if self._tqdm is not None and done > self._tqdm.n:
            self._tqdm.update(done - self._tqdm.n)

    def close(self) -> None:
        if self._tqdm is not None:
            self._tqdm.close()
            self._tqdm = None


_run_of_thread: ContextVar[_Bar | None] = ContextVar("run_of_thread", default=None)


def stop_if_abandoned() -> None:
    """A long step of a job calls this often, or its thread would work on after Ctrl-C."""
    if (bar := _run_of_thread.get()) is not None and bar.abandoned:
        raise _AbandonedError


def interruptibly(kernel: Callable[[], Result]) -> Result:
    """Make one long call that releases the GIL. After Ctrl-C it finishes alone, on its thread."""
    if threading.current_thread() is not threading.main_thread():
        return kernel()
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(kernel)
        while not wait([future], _POLL_SECONDS).done:  # Windows cannot interrupt an endless wait.
            pass
        return future.result()
    finally:
        pool.shutdown(wait=False)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_jobs(
    job: Callable[[int, Progress], Result],
    n_jobs: int,
    *,
    n_threads: int,
    show: bool | None,
    title: str,
) -> list[Result]:
    """Return job(0), job(1), ... With no threads, they run in the caller's.

    Compiled code cannot be interrupted, so long jobs belong on threads: the caller then stays
    free to hear Ctrl-C, and the jobs end at their next report.
    """
    bar, compiling.silenced = _Bar(n_jobs, show, title), show is False

    def run(index: int) -> Result:
        def progress(share: float) -> None:
            if bar.abandoned:
                raise _AbandonedError
            bar.done[index] = share
            if not n_threads:
                bar.draw()

        if n_threads:  # Such a job has a context of its own.
            _run_of_thread.set(bar)
        result = job(index, progress)
        progress(1.0)
        return result

    pool = ThreadPoolExecutor(min(n_threads, n_jobs)) if n_threads else None
    try:
        if pool is None:
            return [run(index) for index in range(n_jobs)]
        # In the caller's context, a job's warnings reach whatever records the caller's.
        futures = [pool.submit(copy_context().run, run, index) for index in range(n_jobs)]
        pending = set(futures)
        while pending:
            bar.draw()
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()
        return [future.result() for future in futures]
    finally:
        bar.abandoned = True
        bar.close()
        if pool is not None:
            pool.shutdown(wait=False, cancel_futures=True)
