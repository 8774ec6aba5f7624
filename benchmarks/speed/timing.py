"""How the benchmarks measure, and what they report."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

Answer = TypeVar("Answer")


class Row(NamedTuple):
    work: str
    measured: str


def best_times(*tasks: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each task's shortest time. They take turns, so that a busy moment slows all alike."""
    best = [float("inf")] * len(tasks)
    for task in tasks:
        task()  # compile, and warm the caches
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            started = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def compared(work: str, ours: float, theirs: float) -> Row:
    ratio = f"{ours / theirs:.3g} times as long"
    if ours < theirs:
        ratio = f"{theirs / ours:.3g} times faster"
    return Row(work, f"{ratio} ({duration(ours)} against {duration(theirs)})")


def in_new_process(function: Callable[[], Answer]) -> tuple[Answer, float]:
    """What a function returns in a process of its own, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function).result(), pool.submit(_peak_gigabytes).result()


def _peak_gigabytes() -> float:
    # Not getrusage, whose peak a new process inherits from the one that started it.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
