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
    target: str = ""
    met: bool | None = None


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


def faster(work: str, ours: float, theirs: float, at_least: float) -> Row:
    measured = f"{theirs / ours:.3g} times faster ({duration(ours)} against {duration(theirs)})"
    if ours > theirs:
        measured = as_long(work, ours, theirs, None).measured
    target = "faster" if at_least == 1 else f"{at_least:g} times faster"
    return Row(work, measured, target, theirs / ours >= at_least)


def as_long(work: str, ours: float, theirs: float, at_most: float | None) -> Row:
    measured = f"{ours / theirs:.3g} times as long ({duration(ours)} against {duration(theirs)})"
    if at_most is None:
        return Row(work, measured)
    return Row(work, measured, f"at most {at_most:g} times", ours / theirs <= at_most)


def under(work: str, seconds: float, limit: float) -> Row:
    return Row(work, duration(seconds), f"under {limit:g} s", seconds < limit)


def in_new_process(function: Callable[[], Answer]) -> tuple[Answer, float]:
    """What a function returns in a process of its own, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function).result(), pool.submit(_peak_gigabytes).result()


def _peak_gigabytes() -> float:
    # Not getrusage, whose peak a new process inherits from the one that started it.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
