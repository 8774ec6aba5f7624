"""The default fits against release 0.1.0, which is unpacked beside the checkout for the run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.logs import neighbor_walks, random_walks, uniformly_logged
from benchmarks.speed.timing import Row, as_long, best_times

RELEASE = "75b7850"


def _drinkless() -> ope.Episodes:
    real = os.environ.get("PYOPEINF_DRINKLESS")
    trial = ope.datasets.load_drinkless() if real else ope.datasets.simulate_drinkless()
    return ope.datasets.drinkless_episodes(trial)


def _random(*sizes: int) -> ope.Episodes:
    return uniformly_logged(random_walks(*sizes))


WORK: dict[str, tuple[Callable[[], object], int]] = {
    "NSAVE on Drink Less": (lambda: ope.NSAVE(_drinkless(), 0.7), 15),
    "`PolicyValue` on Drink Less": (lambda: ope.PolicyValue(_drinkless(), "new", 0.7), 15),
    "NSAVE, N=100, L=50, six states": (lambda: ope.NSAVE(_random(100, 50, 6, 2, 6), 0.7), 15),
    "NSAVE, 10 million transitions, 18 states, two orderings": (
        lambda: ope.NSAVE(_random(200_000, 50, 18, 3, 18), 0.7, n_repeats=2),
        3,
    ),
    "NSAVE, 1,000 states, 10 actions, 21 neighbors, two orderings": (
        lambda: ope.NSAVE(
            uniformly_logged(neighbor_walks(4_000, 50, 1_000, 10)), 0.95, n_repeats=2
        ),
        2,
    ),
    "NSAVE, 10,000 states, 5 actions, 10 successors, two orderings": (
        lambda: ope.NSAVE(_random(100_000, 50, 10_000, 5, 10), 0.9, n_repeats=2),
        2,
    ),
}


def serve() -> None:
    """Fit whatever each line of the input names, with the package that comes first on the path."""
    build = cache(lambda name: WORK[name][0]())
    for line in sys.stdin:
        build(line.strip()).fit(n_jobs=1, progress=False)
        print(ope.__path__[0], flush=True)


def _ask(server: subprocess.Popen, folder: Path, name: str) -> None:
    print(name, file=server.stdin, flush=True)
    assert server.stdout.readline().strip() == str(folder / "pyopeinf")


def measure() -> Iterator[Row]:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "pyopeinf"])
    with ExitStack() as stack:
        beside = Path(stack.enter_context(tempfile.TemporaryDirectory())).resolve()
        subprocess.run(["tar", "-x", "-C", beside], input=archive, check=True)
        command = [sys.executable, "-Wignore", "-c", f"import {__name__} as m; m.serve()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        settings = os.environ | {"PYTHONPATH": str(ROOT)}
        sides = [
            partial(
                _ask,
                stack.enter_context(subprocess.Popen(command, cwd=folder, env=settings, **pipes)),
                folder,
            )
            for folder in (ROOT, beside)
        ]
        for name, (_, rounds) in WORK.items():
            times = best_times(*(partial(side, name) for side in sides), rounds=rounds)
            yield as_long(f"{name}, against release 0.1.0", *times, 2)
