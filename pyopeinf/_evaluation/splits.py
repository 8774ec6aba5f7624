"""Which units train and which are scored, and the one loop that fits and scores them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.units import Units
from pyopeinf._evaluation.budget import budget_sums
from pyopeinf._evaluation.discounted import Discounted
from pyopeinf._evaluation.further_tables import Tally
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.later_outcomes import LaterOutcomes
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.fused import Schedule
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._records.functions import StateFunction

Choose = Callable[[Training], Sequence[StateFunction | FittedPolicy]]
"""It gives the policies to evaluate under a fit, perhaps with nuisances of their own."""


class Block(NamedTuple):
    """One fit, and the units that it scores. Both are given as their episodes."""

    training: Ints
    scored: Ints
    n_recent: int = 0  # so many of the first scored units only give the scale of the others
    grows: bool = False  # whether the training units begin with those of the block before


class ScoredBlock(NamedTuple):
    policy: StateFunction  # the first of those evaluated
    units: Ints
    sums: Floats  # (policies + 1, units), with the comparator's last, and then a budget's
    recent_units: Ints
    recent_sums: Floats


def train(
    problem: Problem, learner: Learner, episodes: Ints, previous: Training | None = None
) -> Training:
    """Fit the learner for the problem's estimand."""
    at_horizon = LaterOutcomes if problem.lags else AtHorizon
    estimand = Discounted if problem.windows is None else at_horizon
    return estimand(problem, learner, episodes, previous)


def folds(units: Units, n_folds: int, rng: np.random.Generator) -> list[Block]:
    """Each fold is scored under a fit to all others."""
    fold_of = (rng.permutation(units.n) % n_folds)[units.of_episode]
    return [
        Block(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))
        for fold in range(n_folds)
    ]


def sequence(order: Ints, schedule: Schedule) -> list[Block]:
    """Each block of an ordering is scored under a fit to units before it."""
    return [
        Block(order[:fit_stop], order[recent_start:stop], start - recent_start, grows=True)
        for fit_stop, recent_start, start, stop in np.transpose(schedule).tolist()
    ]


def in_episodes(schedule: Schedule, units: Units, order: Ints) -> Schedule:
    """Turn a schedule that counts units into one that counts the episodes of this ordering."""
    if not units.are_clusters:
        return schedule
    ends = np.append(0, units.sizes[order].cumsum())
    return Schedule(*(ends[places] for places in schedule))


def score_blocks(
    problem: Problem,
    learner: Learner,
    blocks: Sequence[Block],
    choose: Choose,
    progress: Progress,
    tally: Tally | None = None,
) -> list[ScoredBlock]:
    training = None
    scored: list[ScoredBlock] = []

    def report(share: float) -> None:
        progress((len(scored) + share) / len(blocks))

    for block in blocks:
        training = train(problem, learner, block.training, training if block.grows else None)
        policies, units, n = choose(training), block.scored, block.n_recent
        keep = partial(tally.add, int(problem.lengths[units[:n]].sum())) if tally else None
        sums = training.unit_sums(policies, units, report, keep)
        first = policies[0].policy if isinstance(policies[0], FittedPolicy) else policies[0]
        if isinstance(training, AtHorizon) and training.spending is not None:
            # These take the improvement's scale, so the recent units need none.
            sums = np.vstack([sums, np.zeros((2, len(units)))])
            sums[2:, n:] = budget_sums(training, first, units[n:], sums[0, n:])
        scored.append(ScoredBlock(first, units[n:], sums[:, n:], units[:n], sums[:, :n]))
    return scored
