"""What a policy needs that the data (almost) never show: a state, an action, or a way to end."""

from collections.abc import Mapping

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.values import count, listing, show, some
from pyopeinf._evaluation.support import Support
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import StateFunction

_FEWEST_FOR_A_CURVE = 30


def name_cells(support: Support, sizes: Floats) -> str:
    """The cells with the largest of these positive sizes."""
    labels = support.problem.labels
    cells = np.argsort(-sizes, axis=None, kind="stable")[: np.count_nonzero(sizes > 0)]
    worst = [
        f"action {show(labels.actions[a])} in state {show(labels.states[s])} "
        f"({count(int(support.counts[s, a]), 'row')})"
        for s, a in zip(*np.unravel_index(cells[:3], sizes.shape), strict=True)
    ]
    return some(worst, len(cells))


def endless_states(support: Support, policy: Floats | None) -> Bools:
    """States from which the data show no way to end: for this policy, or for some policy."""
    problem, edges = support.problem, support.problem.graph.edges
    logged = support.counts > 0
    inside = support.counts.sum(axis=1) > 0
    while True:
        leaves = (edges.kind == structs.OBSERVED) & ~inside[edges.successor]
        leaves |= edges.kind == structs.TERMINATED
        stays = logged & (problem.cell_totals(leaves.astype(np.float64)) == 0)
        kept = stays.any(axis=1) if policy is None else (stays | (policy == 0)).all(axis=1)
        if not (inside & ~kept).any():
            return inside
        inside &= kept


def rare_actions(problem: Problem) -> list[str]:
    """A table keeps a policy from a rare action, but a function of features extrapolates it."""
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


def unlogged_actions(support: Support, policies: Mapping[str, StateFunction]) -> list[str]:
    """For continuous states: fixed policies, keyed by their names, that take such an action."""
    shares = {who: support.unsupported_occupancy(policy) for who, policy in policies.items()}
    affected = [who for who in shares if shares[who].any()]
    if not affected:
        return []
    worst = max(affected, key=lambda who: shares[who].sum())
    return [
        f"{worst} has {100 * shares[worst].sum():.3g}% of its occupancy (its discounted decisions) "
        f"on actions that were never logged in that state: {name_cells(support, shares[worst])}. "
        "That part of its value is borrowed from other states, and the interval does not allow for "
        "it. Change the policy there, or merge sparse states." + and_others(len(affected) - 1)
    ]


def in_a_sentence(who: str) -> str:
    return who[0].lower() + who[1:]


def and_others(n_others: int) -> str:
    return f" The same holds for {count(n_others, 'other')}." if n_others else ""


def endless(support: Support, who: str, policy: Floats | None) -> list[str]:
    """At gamma = 1: where the policy, or without one some policy, has no way to end."""
    states = np.flatnonzero(endless_states(support, policy))
    if not len(states):
        return []
    return [
        f"With gamma=1 episodes must end, but the data show no way for {who} to end from state "
        f"{listing(support.problem.labels.states[s] for s in states)}. Its value there rests on "
        "the shrinkage alone. Use a gamma below 1."
    ]
