"""What to say of a learned policy's form: nearly constant, or a tree that will not settle."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Floats, sum_by
from pyopeinf._data.log import States
from pyopeinf._data.values import show
from pyopeinf._diagnostics.ties import TIES
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._evaluation.splits import train
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._records.functions import StateFunction

_NEARLY_ALL = 0.9
_PARTS, _PARTITIONS = 4, 6
_MOST_DISSENT = 0.1


def one_action_note(problem: Problem, policy: StateFunction, weights: Floats) -> list[str]:
    """`weights` are the transitions' in the policy's score.

    An action may be rare where the policy goes, or rare in the log, and still be the point of the
    policy. So one action must prevail in both.
    """
    states, logged = _choices(problem, np.ones(len(weights)))
    own = _choices(problem, np.maximum(weights, 0.0))[1]
    if not (logged.any() and own.any()) or (problem.trees and not problem.trees.tree.max_depth):
        return []
    shares = np.array([logged / logged.sum(), own / own.sum()]) @ policy(states)
    action = shares[0].argmax()
    if shares[:, action].min() < _NEARLY_ALL:
        return []
    name, share = show(problem.labels.actions[action]), shares[0, action]
    where = "every one" if share > 1 - 1e-9 else f"{min(share, 0.99):.0%}"
    return [
        f"The learned policy is one action nearly everywhere: {name}, in {where} of the logged "
        f"decisions that had a choice. Its improvement may be that of always taking {name}, and "
        "is no evidence that tailoring helps: tailoring_gain tests that."
    ]


def unsettled_trees(problem: Problem, learner: Learner) -> list[str]:
    """Trees tie where quarters of the episodes choose differently.

    The folds' own trees share most of their episodes, so they often agree on a chance winner.
    Between two trees that differ everywhere, this warns below a gap of about 2.2 standard errors.
    """
    problem, rng = replace(problem, cautions=set()), np.random.default_rng(0)
    states, logged = _choices(problem, np.ones(problem.log.n_transitions))
    if not logged.any():
        return []
    votes = np.zeros((len(states), problem.log.n_actions))
    for _ in range(_PARTITIONS):
        for part in np.array_split(rng.permutation(problem.all_episodes()), _PARTS):
            with suppress(ConvergenceError, DataError):  # too few to learn from: no vote
                votes += train(problem, learner, np.sort(part)).learn_policy()(states)
    dissent = 1 - logged @ votes.max(axis=1) / (logged.sum() * _PARTS * _PARTITIONS)
    if dissent <= _MOST_DISSENT:
        return []
    evidence = f"trees from quarters of the episodes disagree on {dissent:.0%} of the decisions"
    return [TIES.format(evidence=evidence)]


def withheld_note(problem: Problem) -> list[str]:
    if problem.trees is None or not problem.trees.barred.any():
        return []
    return [f"{problem.trees.withheld()}. Only trees that avoid that were searched."]


def _choices(problem: Problem, weights: Floats) -> tuple[States, Floats]:
    """The logged states, with their transitions' weights, or 0 where there was no choice."""
    log = problem.log
    free = problem.has_choice
    if log.has_features:
        return States(log.state, log.features), weights * free[log.state]
    return log.all_states(), sum_by(log.state, weights, log.n_states) * free
