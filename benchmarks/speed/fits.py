"""NSAVE and its solver, against what a user could write or install in their place."""

import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.logs import random_walks, uniformly_logged
from benchmarks.speed.timing import Row, best_times, compared, duration, in_new_process
from pyopeinf._kernels import bellman, structs

sys.path.append(str(ROOT / "tests"))


def against_numpy() -> Iterator[Row]:
    from builders import trials
    from references import tabular as reference

    trial = trials.simulate(
        trials.random_process(seed=0, n_states=6, n_actions=2), n_episodes=1000, length=50, seed=0
    )
    data, method = trials.as_episodes(trial), reference.paper_simulation(gamma=0.7)

    def ours() -> np.ndarray:
        model = ope.NSAVE(data, 0.7, preset="paper-simulation")
        return model.fit(shuffle=False).params.to_numpy()

    def theirs() -> np.ndarray:
        return reference.paper_interval(*reference.sequential(trial, method, "paper-simulation"))[0]

    np.testing.assert_allclose(ours(), theirs())
    work = "`paper-simulation` NSAVE, 50,000 decisions, against vectorized NumPy"
    yield compared(work, *best_times(ours, theirs, rounds=15))


def ten_million() -> Iterator[Row]:
    walks = random_walks(200_000, 50, 18, 3, 18)
    data, rewards = uniformly_logged(walks), walks[2].ravel()
    cells = (walks[0][:, :-1] * 3 + walks[1]).ravel().astype(np.intp)

    def first_fit() -> None:
        data._log.cache.clear()
        ope.NSAVE(data, 0.7, n_repeats=1).fit(n_jobs=1, progress=False)

    work = "One ordering, 10 million decisions, 18 states, against a weighted `bincount`"
    yield compared(work, *best_times(first_fit, partial(np.bincount, cells, rewards)))
    model = ope.NSAVE(data, 0.7)
    threads = [partial(model.fit, n_jobs=n_jobs, progress=False) for n_jobs in (2, 1)]
    yield compared("20 orderings, two threads against one", *best_times(*threads, rounds=3))


def _fit_many_states() -> float:
    warnings.simplefilter("ignore", ope.OpeWarning)
    for n_episodes, n_states in ((1_000, 1_000), (100_000, 10_000)):  # The first compiles.
        data = uniformly_logged(random_walks(n_episodes, 50, n_states, 5, 10))
        started = time.perf_counter()
        ope.NSAVE(data, 0.9).fit(progress=False).summary()
    return time.perf_counter() - started


def many_states() -> Iterator[Row]:
    seconds, peak = in_new_process(_fit_many_states)
    work = "NSAVE and its summary, 5 million decisions, 10,000 states"
    yield Row(work, f"{duration(seconds)}; {peak:.2f} GB")


def against_quantecon() -> Iterator[Row]:
    from builders import trials
    from quantecon.markov import DiscreteDP

    process = trials.random_process(seed=0, n_states=1000, n_actions=4)
    theirs = partial(DiscreteDP(process.rewards, process.transitions, 0.95).solve, "pi")
    dynamics = structs.known_dynamics(process.transitions, process.rewards)
    ours = partial(_optimal_values, dynamics, np.ones(process.rewards.shape, dtype=bool))
    np.testing.assert_allclose(ours(), theirs().v, rtol=1e-9)
    work = "Policy iteration, 1,000 states, against quantecon"
    yield compared(work, *best_times(ours, theirs, rounds=15))


def _optimal_values(dynamics: structs.Dynamics, allowed: np.ndarray) -> np.ndarray:
    out = structs.blank_evaluation(*allowed.shape)
    solver = structs.blank_solver(len(dynamics.probability), *allowed.shape)
    assert bellman.policy_iteration(dynamics, allowed, 0.95, solver, out)
    return out.value
