"""Run independent tasks through joblib, with a progress bar."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pyopeinf._options import check_count, check_flag

Task = TypeVar("Task")
Result = TypeVar("Result")

_QUIET_SECONDS = 2.0  # A shorter run shows no progress bar.


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    n_jobs: int | None,
    progress: bool | None,
    title: str,
) -> list[Result]:
    """Return ``function(task)`` for each task, in order.

    With ``n_jobs=None``, an enclosing ``joblib.parallel_config`` decides, and without one the
    tasks run here. -1 means every core. With ``progress=None`` a bar appears after two seconds.
    """
    from joblib import Parallel, delayed
    from tqdm.auto import tqdm

    tasks = list(tasks)
    if n_jobs is not None:
        n_jobs = -1 if n_jobs == -1 else check_count("n_jobs", n_jobs, low=1)
    if progress is not None:
        progress = check_flag("progress", progress)
    try:
        parallel: Any = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # This backend hands back all results at once.
        parallel = Parallel(n_jobs=n_jobs)
    delay = _QUIET_SECONDS if progress is None else 0
    results = []
    with tqdm(
        total=len(tasks), desc=title, disable=progress is False, delay=delay, leave=False
    ) as bar:
        for result in parallel(delayed(function)(task) for task in tasks):
            results.append(result)
            bar.update()
    return results
