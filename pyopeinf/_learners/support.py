"""What a policy needs that the data never show: an action, or a way to end."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.values import count, listing, show, some
from pyopeinf._errors import SupportWarning, warn
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import StateFunction
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training_data import TrainingData

# Shrinkage would leak occupancy into states that the policy never reaches.
_BARELY_SHRUNK = TabularLearner(transition_shrinkage=1e-9)
_NEGLIGIBLE = 1e-7
_FEWEST_FOR_A_CURVE = 30


class Support:
    """Which cells the whole data show."""

    def __init__(self, problem: Problem) -> None:
        self._problem = replace(problem, discounted=False, state_law=structs.EMPIRICAL_LAW)
        self._data = TrainingData(self._problem, problem.all_episodes())
        self.counts = problem.cell_totals(self._data._counts.edges[:, structs.COUNT])

    def unsupported_occupancy(self, policy: StateFunction) -> Floats:
        """(S, A): the share of the policy's discounted decisions in each cell never logged."""
        log, unseen = self._problem.log, self.counts == 0
        occupancy = np.zeros(unseen.shape)
        if not (unseen & log.permitted).any():
            return occupancy
        if log.has_features:
            # Without a model of the features, the logged states stand in for the policy's own.
            np.add.at(occupancy, log.state, policy(self._data.states))
        else:
            table = policy(log.all_states())
            if not table[unseen].any():
                return occupancy
            occupancy = _BARELY_SHRUNK.fit(self._data).solve(table).visits[:, None] * table
        shares = occupancy / occupancy.sum()
        return np.where(unseen & (shares > _NEGLIGIBLE), shares, 0.0)

    def describe_gap(self, shares: Floats, who: str) -> str:
        labels = self._problem.labels
        cells = np.argsort(-shares, axis=None, kind="stable")[: np.count_nonzero(shares)]
        worst = [
            f"action {show(labels.actions[a])} in state {show(labels.states[s])}"
            for s, a in zip(*np.unravel_index(cells[:3], shares.shape), strict=True)
        ]
        return (
            f"{who} has {100 * shares.sum():.3g}% of its occupancy (its discounted decisions) on "
            f"actions that were never logged in that state: {some(worst, len(cells))}. That part "
            "of its value is borrowed from other states, and the interval does not allow for it. "
            "Change the policy there, or merge sparse states."
        )

    def endless_states(self, policy: Floats | None) -> Bools:
        """States from which the data show no way to end: for this policy, or for some policy."""
        problem, graph = self._problem, self._problem.graph
        logged = self.counts > 0
        inside = self.counts.sum(axis=1) > 0
        while True:
            leaves = (graph.continues == 0) | ~inside[graph.successor]
            stays = logged & (problem.cell_totals(leaves.astype(np.float64)) == 0)
            kept = stays.any(axis=1) if policy is None else (stays | (policy == 0)).all(axis=1)
            if not (inside & ~kept).any():
                return inside
            inside &= kept


def warn_before_learning(problem: Problem) -> list[str]:
    """Warn of what a learned policy might do that the data cannot judge. Return what was said."""
    endless = _endless(Support(problem), None, "some policy") if problem.gamma == 1 else []
    return _warn(endless + _rare_actions(problem))


def _rare_actions(problem: Problem) -> list[str]:
    """A table shrinks a rare action's cells, but a function of features extrapolates them."""
    if not problem.log.has_features:
        return []
    taken = np.bincount(problem.log.action)
    rare = np.flatnonzero((taken > 0) & (taken < _FEWEST_FOR_A_CURVE))
    if not len(rare):
        return []
    cases = [f"{show(problem.labels.actions[a])} in {count(taken[a], 'row')}" for a in rare[:3]]
    return [
        f"Column {problem.labels.action_column!r} has too few of an action to learn where it "
        f"helps: {some(cases, len(rare))}. A learned policy may choose it by chance, which can "
        "make the intervals wild. Merge it with a similar action, or collect more."
    ]


def warn_if_unsupported(problem: Problem, policies: Mapping[str, StateFunction]) -> list[str]:
    """Warn of fixed policies, keyed by how to name them, that go beyond the data."""
    support = Support(problem)
    shares = {who: support.unsupported_occupancy(policy) for who, policy in policies.items()}
    worst = max(shares, key=lambda who: shares[who].sum())
    messages = []
    if affected := sum(bool(share.any()) for share in shares.values()):
        others = f" The same holds for {count(affected - 1, 'other')}." if affected > 1 else ""
        messages.append(support.describe_gap(shares[worst], worst) + others)
    if problem.gamma == 1:
        for who, policy in policies.items():
            if endless := _endless(support, policy, who[0].lower() + who[1:]):
                return _warn(messages + endless)
    return _warn(messages)


def _endless(support: Support, policy: StateFunction | None, who: str) -> list[str]:
    log, labels = support._problem.log, support._problem.labels
    if log.has_features:
        return []
    states = np.flatnonzero(support.endless_states(policy and policy(log.all_states())))
    if not len(states):
        return []
    return [
        f"With gamma=1 episodes must end, but the data show no way for {who} to end from state "
        f"{listing(labels.states[s] for s in states)}. Its value there rests on the shrinkage "
        "alone. Use a gamma below 1."
    ]


def _warn(messages: list[str]) -> list[str]:
    for message in messages:
        warn(message, SupportWarning)
    return messages
