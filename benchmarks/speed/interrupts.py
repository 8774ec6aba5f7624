"""How long each kind of long fit goes on after Ctrl-C, at its worst moment."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import pyopeinf as ope
from benchmarks.speed.linear import drifting
from benchmarks.speed.logs import many_features, random_walks, uniformly_logged
from benchmarks.speed.timing import Row, duration, in_new_process

_SECONDS = 6.0
"""The interrupt comes after so long. Until then, the fit is only asked whether it would hear."""
_TICK = 0.01

FITS: dict[str, tuple[Callable[[], ope.Episodes], dict]] = {
    "1,000,000 decisions at `horizon=1`": (partial(many_features, 20_000, 50, 30), {"horizon": 1}),
    "a tree": (
        partial(many_features, 4_000, 50, 10),
        {"horizon": 1, "policy_class": ope.Tree(2)},
    ),
    "a linear fit": (partial(drifting, 5_000, 8, "unknown"), {"gamma": 0.8}),
    "10,000 states": (
        lambda: uniformly_logged(random_walks(100_000, 50, 10_000, 5, 10)),
        {"gamma": 0.9},
    ),
}


def longest_wait(task: Callable[[], object], seconds: float = _SECONDS) -> float:
    """Return the longest that an interrupt would have waited, with the time taken to stop.

    Python answers every signal at the same points, so a timer's signal stands in for Ctrl-C.
    """
    heard = [time.perf_counter()]

    def hear(*_: object) -> None:
        heard.append(time.perf_counter())
        if heard[-1] > heard[0] + seconds:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, hear)
    signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    try:
        task()
    except KeyboardInterrupt:
        heard.pop()  # The last wait lasts until the fit has let go.
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return max(b - a for a, b in pairwise([*heard, time.perf_counter()]))


def _of_fit(name: str) -> float:
    build, options = FITS[name]
    warnings.simplefilter("ignore", ope.OpeWarning)
    data = build()
    return longest_wait(lambda: ope.NSAVE(data, n_repeats=200, **options).fit(progress=False))


def measure() -> Iterator[Row]:
    waits = [duration(in_new_process(partial(_of_fit, name))[0]) for name in FITS]
    yield Row(f"The longest wait after Ctrl-C: {'; '.join(FITS)}", "; ".join(waits))
