"""The random splits and orderings of a fit, and which training scores each episode in them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._evaluation.training import FittedPolicy, Training, require_transitions
from pyopeinf._evaluation.window_training import train
from pyopeinf._jobs.threads import Progress, Result, run_jobs, usable_cores
from pyopeinf._kernels.fused import Schedule, Trace, blank_trace, score_spreads
from pyopeinf._kernels.windows import center_windows
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, RunOrderings, capabilities
from pyopeinf._options import check_count, check_flag
from pyopeinf._records.run import PolicyFunctions, PolicyTables, Run, keep_policies

_WORK_FOR_THREADS = 5e6  # in transitions visited
_REPEATS_STREAM, _BOOTSTRAP_STREAM = 0, 1


class Repeater:
    """Each repeat has its own random stream, so that threads cannot change a result."""

    shuffle = True

    def __init__(
        self, title: str, learner: Learner, seed: int, n_jobs: int | None, progress: bool | None
    ) -> None:
        self.seed = check_count("seed", seed, low=0)
        cores = usable_cores() if n_jobs in (None, -1) else check_count("n_jobs", n_jobs, low=1)
        self.show = progress if progress is None else check_flag("progress", progress)
        self._title, self.n_threads = title, cores * capabilities(learner).self_contained

    def run(
        self, once: Callable[[np.random.Generator, Progress], Result], n_repeats: int, work: float
    ) -> list[Result]:
        """`work` is roughly that of one repeat, in transitions visited."""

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
        """The same, so many repeats at a time. Quick ones then share the cost of NumPy's calls."""
        numbers = range(n_repeats if self.shuffle else 1)

        def job(index: int, progress: Progress) -> list[Result]:
            keys = ([self.seed, _REPEATS_STREAM, k] for k in numbers[index * size :][:size])
            return together([np.random.default_rng(key) for key in keys], progress)

        n_threads = int(self.n_threads * (work * n_repeats >= _WORK_FOR_THREADS))
        batches = run_jobs(
            job, len(numbers[::size]), n_threads=n_threads, show=self.show, title=self._title
        )
        return [one for batch in batches for one in batch]

    def ordering(self, rng: np.random.Generator, episodes: Ints) -> Ints:
        return rng.permutation(episodes) if self.shuffle else episodes

    def bootstrap_stream(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _BOOTSTRAP_STREAM])


def folds(
    problem: Problem, learner: Learner, n_folds: int, rng: np.random.Generator
) -> Iterator[tuple[Training, Ints]]:
    """Each fold's episodes, with a fit to all others."""
    fold_of = rng.permutation(problem.log.n_episodes) % n_folds
    for fold in range(n_folds):
        held_out = fold_of == fold
        yield train(problem, learner, np.flatnonzero(~held_out)), np.flatnonzero(held_out)


def with_improvement(pairs: Floats) -> Floats:
    """(..., n, 2) scores of a policy and its comparator, as (..., 3, n) with their difference."""
    scores = np.empty((*pairs.shape[:-2], 3, pairs.shape[-2]))
    scores[..., :2, :] = pairs.swapaxes(-1, -2)
    np.subtract(scores[..., 0, :], scores[..., 1, :], out=scores[..., 2, :])
    return scores


def per_window(problem: Problem, scores: Floats, weights: Floats, episodes: Ints) -> Floats:
    """At a horizon, a training's scores are sums that only their weights can finish."""
    windows = problem.windows
    return scores if windows is None else windows.per_window(scores, weights, episodes)


def cross_fit(
    parts: Iterable[tuple[Training, Ints]],
    choose: Callable[[Training], FittedPolicy],
    count_done: Callable[[int], None],
) -> Run:
    episodes, pairs, policies = [], [], []
    for training, held_out in parts:
        target = choose(training)
        episodes.append(held_out)
        pairs.append(training.scores(target, held_out))
        policies.append(target.policy)
        count_done(len(pairs))
    scored = np.concatenate(episodes).astype(np.int32)
    problem, weights = training.problem, np.full((1, len(scored)), 1 / len(scored))
    return Run(
        episodes=scored,
        fit=np.repeat(np.arange(len(episodes), dtype=np.int32), [len(e) for e in episodes]),
        scores=per_window(problem, with_improvement(np.concatenate(pairs)), weights, scored),
        weights=weights,
        policies=keep_policies(problem.log, policies),
    )


def compiled_orderings(problem: Problem, learner: Learner) -> RunOrderings | None:
    """The learner's own pass, if it has one. None of them learns trees."""
    return capabilities(learner).run_orderings if problem.trees is None else None


def run_orderings(
    problem: Problem, learner: Learner, orders: Ints, schedule: Schedule, progress: Progress
) -> tuple[Trace, list[PolicyTables | PolicyFunctions]]:
    """For each row of `orders`: the scores and scales, and the policy of each block."""
    for order in orders:
        require_transitions(problem, order[: schedule.fit_stop[0]])
    if fused := compiled_orderings(problem, learner):
        return fused(problem, orders, schedule, progress)
    trace = blank_trace(len(orders), schedule, n_states=0)
    parts = [Trace(*one) for one in zip(*trace, strict=True)]
    run = partial(_run_blocks, problem, learner, schedule, progress)
    return trace, [*map(run, orders, parts)]


def _run_blocks(
    problem: Problem,
    learner: Learner,
    schedule: Schedule,
    progress: Progress,
    order: Ints,
    trace: Trace,
) -> PolicyTables | PolicyFunctions:
    training, policies = None, []
    for block, (fit_stop, recent_start, start, stop) in enumerate(zip(*schedule, strict=True)):
        training = train(problem, learner, order[:fit_stop], training)
        target = training.evaluate(training.learn_policy())
        scores = training.scores(target, order[recent_start:stop])
        n_recent = start - recent_start
        if n_recent:
            if problem.windows is not None:
                recent = order[recent_start:start]
                center_windows(problem.windows.rows.size, recent, scores[:n_recent])
            trace.recent[:n_recent] = scores[:n_recent]
            score_spreads(scores[:n_recent], trace.scales[block])
        trace.scores[start:stop] = scores[n_recent:]
        policies.append(target.policy)
        progress(stop / len(order))
    return keep_policies(problem.log, policies)
