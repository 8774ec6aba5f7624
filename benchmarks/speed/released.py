"""The default fits against release 0.2.0, which is unpacked beside the checkout for the run."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.linear import drifting
from benchmarks.speed.logs import (
    READER,
    drinkless,
    ending_at_random,
    neighbor_walks,
    random_walks,
    uniformly_logged,
)
from benchmarks.speed.processes import QUESTIONS, analysis, run_python
from benchmarks.speed.timing import Row, best_times, compared

RELEASE = "36ac853"


class Work(NamedTuple):
    data: Callable[[], Any]
    run: Callable[[Any], list[float]]
    rounds: int
    warm_up: Callable[[], Any] | None = None
    """Smaller data for the first, untimed run, where the work is long."""


def _fit(estimator: Callable[..., Any], *arguments: Any, **options: Any) -> Callable:
    def run(data: ope.Episodes) -> list[float]:
        data._log.cache.clear()  # Each round is a first fit of these episodes.
        inference = estimator(data, *arguments, **options).fit(progress=False)._inference
        return [*inference.estimate, *inference.se]

    return run


def _random(*sizes: int) -> Callable[[], ope.Episodes]:
    return lambda: uniformly_logged(random_walks(*sizes))


def _paper_grid(n_replications: int) -> list[float]:
    """The paper's simulations, which are 160 fits for each replication, on every core."""
    mdp = ope.designs.double_robustness()
    policy, preset = mdp.optimal_policy().to_numpy(), "paper-simulation"
    fixed, q = partial(ope.PolicyValue, policy=policy, preset=preset), mdp.q_values(policy).values
    names = ("unique", "tie", "near_tie", "strong_overlap", "weak_overlap")
    designs = {name: getattr(ope.designs, name)() for name in names}
    classes = (ope.NSAVE, ope.GreedyValue, ope.SmoothedValue)
    learned = {one.__name__: partial(one, preset=preset) for one in classes}
    options = {"n_replications": n_replications, "n_jobs": -1, "progress": False}
    study = partial(ope.monte_carlo, n_episodes=[100, 250, 500, 1000], parameter="value", **options)
    biases = [*study(designs, learned, length=[25, 50])["bias"]]
    for length in (25, 50):
        ratio = mdp.ratio(policy, length, weighting="discounted").to_numpy()
        pairs = product([q, 0 * q], [ratio, 0 * q + 1 / (1 - mdp.gamma**length)])
        given = {str(k): partial(fixed, q=x, ratio=w) for k, (x, w) in enumerate(pairs)}
        biases += [*study(mdp, given | {"fitted": fixed}, length=length)["bias"]]
    return biases


def _linear(n_features: int, behavior: str) -> Work:
    data = partial(drifting, n_features=n_features, behavior=behavior)
    return Work(partial(data, 5_000), _fit(ope.NSAVE, 0.8), 1, partial(data, 50))


_RING = "NSAVE, 1,000 states, 10 actions, 200,000 decisions"
PRESETS = {
    "`paper-simulation` NSAVE, 50,000 decisions": Work(
        lambda: ope.designs.unique().sample(1000, 50),
        _fit(ope.NSAVE, 0.7, preset="paper-simulation"),
        100,
    ),
    "`paper-drinkless` NSAVE on Drink Less": Work(
        drinkless, _fit(ope.NSAVE, 0.7, preset="paper-drinkless"), 30
    ),
    "A tenth of the paper's simulations, 8,000 fits": Work(lambda: 50, _paper_grid, 1, lambda: 2),
}
"""These must also keep their numbers."""
WORK = PRESETS | {
    "NSAVE on Drink Less": Work(drinkless, _fit(ope.NSAVE, 0.7), 50),
    "`PolicyValue` on Drink Less": Work(drinkless, _fit(ope.PolicyValue, "new", 0.7), 30),
    "NSAVE, 5,000 decisions, six states": Work(_random(100, 50, 6, 2, 6), _fit(ope.NSAVE, 0.7), 50),
    "NSAVE, 10 million decisions, 18 states, two orderings": Work(
        _random(200_000, 50, 18, 3, 18), _fit(ope.NSAVE, 0.7, n_repeats=2), 3
    ),
    f"{_RING}, gamma 0.95": Work(
        lambda: uniformly_logged(neighbor_walks(4_000, 50, 1_000, 10)), _fit(ope.NSAVE, 0.95), 2
    ),
    f"{_RING}, gamma 1": Work(
        lambda: ending_at_random(neighbor_walks(10_000, 100, 1_000, 10), 0.05),
        _fit(ope.NSAVE, 1.0),
        2,
    ),
    "NSAVE, 10,000 states, 5 million decisions, two orderings": Work(
        _random(100_000, 50, 10_000, 5, 10), _fit(ope.NSAVE, 0.9, n_repeats=2), 2
    ),
    "NSAVE at `horizon=2` on Drink Less, where the release fits a table": Work(
        drinkless, _fit(ope.NSAVE, 1, horizon=2), 10
    ),
    "Linear NSAVE, 5,000 episodes, three features, unknown behavior": _linear(3, "unknown"),
    "Linear NSAVE, 5,000 episodes, eight features, known behavior": _linear(8, "known"),
}


def serve() -> None:
    """Run whatever each line of the input names, with the package that comes first on the path."""
    last, data = None, None
    for line in sys.stdin:
        work = WORK[line.strip()]
        if work is not last:
            last, data = work, work.data()
            numbers = work.run(work.warm_up() if work.warm_up else data)
        else:
            numbers = work.run(data)
        print(ope.__path__[0], *numbers, sep="\t", flush=True)


def _ask(server: subprocess.Popen, folder: Path, name: str) -> list[float]:
    print(name, file=server.stdin, flush=True)
    package, *numbers = server.stdout.readline().split("\t")
    assert package == str(folder / "pyopeinf")
    return [float(number) for number in numbers]


def _fits(folders: tuple[Path, Path]) -> Iterator[Row]:
    command = [sys.executable, "-Wignore", "-c", f"import {__name__} as m; m.serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    settings = os.environ | {"PYTHONPATH": str(ROOT)}
    with ExitStack() as stack:
        servers = [
            stack.enter_context(subprocess.Popen(command, cwd=folder, env=settings, **pipes))
            for folder in folders
        ]
        for name, work in WORK.items():
            answers: list[list[float]] = []
            tasks = [
                lambda side=side, name=name, answers=answers: answers.append(_ask(*side, name))
                for side in zip(servers, folders, strict=True)
            ]
            times = best_times(*tasks, rounds=work.rounds)
            if name in PRESETS:
                np.testing.assert_allclose(*answers[-2:], rtol=1e-9, atol=1e-12)
            yield compared(name, *times)


def _warm_starts(folders: tuple[Path, Path]) -> Iterator[Row]:
    readers = dict.fromkeys([READER, "simulate_drinkless"])
    for (name, question), reader in product(QUESTIONS.items(), readers):
        tasks = [partial(run_python, analysis(question, reader), folder) for folder in folders]
        work = f"A warm start, from `{reader}` to the summary {name}"
        yield compared(work, *best_times(*tasks, rounds=3))


def measure() -> Iterator[Row]:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "pyopeinf"])
    with tempfile.TemporaryDirectory() as beside:
        subprocess.run(["tar", "-x", "-C", beside], input=archive, check=True)
        folders = ROOT, Path(beside).resolve()
        for folder in folders:
            compileall.compile_dir(folder / "pyopeinf", quiet=1)  # as pip does on installing
        for work, measured in chain(_fits(folders), _warm_starts(folders)):
            yield Row(f"{work}, against release 0.2.0", measured)
