"""Cross-fitting: each episode is scored by a fit to the other folds."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._evaluation.fitted_policy import FittedPolicy
from pyopeinf._evaluation.training import Training
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._records.run import Run, keep_policies


def folds(
    problem: Problem, learner: Learner, n_folds: int, rng: np.random.Generator
) -> Iterator[tuple[Training, Ints]]:
    """Each fold's episodes, with a fit to all others."""
    fold_of = rng.permutation(problem.log.n_episodes) % n_folds
    for fold in range(n_folds):
        held_out = fold_of == fold
        yield Training(problem, learner, np.flatnonzero(~held_out)), np.flatnonzero(held_out)


def with_improvement(pairs: Floats) -> Floats:
    """(n, 2) scores of a policy and the behavior, as (3, n) with their difference."""
    scores = np.empty((3, len(pairs)))
    scores[:2] = pairs.T
    np.subtract(scores[0], scores[1], out=scores[2])
    return scores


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
    return Run(
        episodes=scored,
        fit=np.repeat(np.arange(len(episodes), dtype=np.int32), [len(e) for e in episodes]),
        scores=with_improvement(np.concatenate(pairs)),
        weights=np.full((1, len(scored)), 1 / len(scored)),
        policies=keep_policies(training.problem.log, policies),
    )
