"""Whether the best trees tie, so that the folds' errors are dependent."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyopeinf._constants import thresholds
from pyopeinf._diagnostics.ties import TIES
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.support import logged_choices
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner


def unsettled_trees(problem: Problem, learner: Learner) -> list[str]:
    """Trees tie where quarters of the episodes choose differently.

    The folds' own trees share most of their episodes, so they often agree on a chance winner.
    """
    problem, rng = replace(problem, cautions=set()), np.random.default_rng(0)
    states, logged = logged_choices(problem)
    if not logged.any():
        return []
    votes = np.zeros((len(states), problem.log.n_actions))
    for _ in range(thresholds.TREE_PARTITIONS):
        for units in np.array_split(rng.permutation(problem.units.n), thresholds.TREE_PARTS):
            part = problem.units.episodes(units)
            with suppress(ConvergenceError, DataError):  # A part may be too small to learn from.
                votes += train(problem, learner, np.sort(part)).learn_policy()(states)
    share = 1 - logged @ votes.max(axis=1) / (
        logged.sum() * thresholds.TREE_PARTS * thresholds.TREE_PARTITIONS
    )
    if share <= thresholds.TREE_DISAGREEMENT:
        return []
    evidence = (
        f"trees fitted to separate quarters of the episodes disagree on {share:.0%} of the "
        "decisions"
    )
    return [TIES.format(evidence=evidence)]
