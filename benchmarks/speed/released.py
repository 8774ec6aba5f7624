"""The default fits against release 0.1.0, which is unpacked beside the checkout for the run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.logs import ending_at_random, neighbor_walks, random_walks, uniformly_logged
from benchmarks.speed.timing import Row, best_times, faster

RELEASE = "75b7850"


def _drinkless() -> ope.Episodes:
    real = os.environ.get("PYOPEINF_DRINKLESS")
    trial = ope.datasets.load_drinkless() if real else ope.datasets.simulate_drinkless()
    return ope.datasets.drinkless_episodes(trial)


def _random(*sizes: int) -> ope.Episodes:
    return uniformly_logged(random_walks(*sizes))


def _ring(gamma: float) -> ope.NSAVE:
    if gamma < 1:
        return ope.NSAVE(uniformly_logged(neighbor_walks(4_000, 50, 1_000, 10)), gamma)
    return ope.NSAVE(ending_at_random(neighbor_walks(10_000, 100, 1_000, 10), 0.05), gamma)


def _paper() -> ope.NSAVE:
    return ope.NSAVE(ope.designs.unique().sample(1000, 50), 0.7, preset="paper-simulation")


_RING = "NSAVE, 1,000 states, 10 actions, 21 neighbors, 200,000 transitions"
WORK: dict[str, tuple[Callable[[], Any], int, float]] = {
    "NSAVE on Drink Less": (lambda: ope.NSAVE(_drinkless(), 0.7), 15, 1),
    "`PolicyValue` on Drink Less": (lambda: ope.PolicyValue(_drinkless(), "new", 0.7), 15, 0.5),
    "NSAVE, N=100, L=50, six states": (lambda: ope.NSAVE(_random(100, 50, 6, 2, 6), 0.7), 15, 0.5),
    "`paper-simulation` NSAVE, N=1000, L=50": (_paper, 30, 1.5),
    "NSAVE, 10 million transitions, 18 states, two orderings": (
        lambda: ope.NSAVE(_random(200_000, 50, 18, 3, 18), 0.7, n_repeats=2),
        3,
        0.5,
    ),
    f"{_RING}, gamma 0.95": (partial(_ring, 0.95), 1, 4),
    f"{_RING}, gamma 1": (partial(_ring, 1.0), 1, 4),
    "NSAVE, 10,000 states, 5 actions, 10 successors, two orderings": (
        lambda: ope.NSAVE(_random(100_000, 50, 10_000, 5, 10), 0.9, n_repeats=2),
        2,
        0.5,
    ),
}
"""How to build each estimator, the rounds to time, and the least speed-up that is wanted."""


def serve() -> None:
    """Fit whatever each line of the input names, with the package that comes first on the path."""
    build = cache(lambda name: WORK[name][0]())
    for line in sys.stdin:
        results = build(line.strip()).fit(progress=False)
        print(
            ope.__path__[0],
            *results._inference.estimate,
            *results._inference.se,
            sep="\t",
            flush=True,
        )


def _ask(server: subprocess.Popen, folder: Path, name: str) -> list[float]:
    print(name, file=server.stdin, flush=True)
    package, *numbers = server.stdout.readline().split("\t")
    assert package == str(folder / "pyopeinf")
    return [float(number) for number in numbers]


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
        for name, (build, rounds, least) in WORK.items():
            if build is _paper:
                np.testing.assert_allclose(*(side(name) for side in sides), rtol=1e-9)
            times = best_times(*(partial(side, name) for side in sides), rounds=rounds)
            yield faster(f"{name}, against release 0.1.0", *times, least)
