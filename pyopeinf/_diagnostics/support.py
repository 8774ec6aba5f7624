"""What a policy needs that the data (almost) never show: a state, an action, or a way to end."""

from collections.abc import Callable, Mapping

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.values import count, listing, show, some
from pyopeinf._evaluation.support import Support
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import StateFunction

STOPS_TOO_SOON = (
    "The episodes seldom reach the states that it leads to, so the intervals of its value and of "
    "the improvement may miss. Give a horizon or a smaller gamma, or log longer episodes."
)


def about_the_worst(sizes: Mapping[str, float], describe: Callable[[str], str | None]) -> list[str]:
    """Describe the policy whose fault is largest, and count the others that have it."""
    for who in sorted(sizes, key=lambda who: -sizes[who]):
        if text := describe(who):
            return [text + and_others(len(sizes) - 1)]
    return []


def and_others(n_others: int) -> str:
    return f" The same holds for {count(n_others, 'other')}." if n_others else ""


def in_a_sentence(who: str) -> str:
    return who[0].lower() + who[1:]


def name_cells(support: Support, sizes: Floats) -> str:
    """Name the cells with the largest of these positive sizes."""
    labels = support.problem.labels
    cells = np.argsort(-sizes, axis=None, kind="stable")[: np.count_nonzero(sizes > 0)]
    worst = [
        f"action {show(labels.actions[a])} in state {show(labels.states[s])} "
        f"({count(int(support.counts[s, a]), 'row')})"
        for s, a in zip(*np.unravel_index(cells[:3], sizes.shape), strict=True)
    ]
    return some(worst, len(cells))


def rare_actions(problem: Problem) -> list[str]:
    """A table keeps a policy from a rare action, but a function of features extrapolates it."""
    taken = np.bincount(problem.log.action)
    rare = np.flatnonzero((taken > 0) & (taken < thresholds.FEWEST_ROWS_OF_AN_ACTION))
    if not len(rare):
        return []
    cases = [f"{show(problem.labels.actions[a])} in {count(taken[a], 'row')}" for a in rare[:3]]
    return [
        f"Column {problem.labels.action_column!r} has too few of an action to learn where it "
        f"helps: {some(cases, len(rare))}. A learned policy may choose it by chance, which can "
        "make the intervals unstable. Merge it with a similar action, or collect more."
    ]


def unlogged_actions(support: Support, policies: Mapping[str, StateFunction]) -> list[str]:
    """Warn of fixed policies that take an action which their discrete state never shows."""
    shares = {who: support.unsupported_occupancy(policy) for who, policy in policies.items()}

    def describe(who: str) -> str:
        return (
            f"{who} has {100 * shares[who].sum():.3g}% of its occupancy (its discounted decisions) "
            f"on actions that were never logged in that state: {name_cells(support, shares[who])}. "
            "That part of its value is borrowed from other states, and the interval does not allow "
            "for it. Change the policy there, or merge sparse states."
        )

    return about_the_worst({who: one.sum() for who, one in shares.items() if one.any()}, describe)


def no_termination(support: Support, policies: Mapping[str, StateFunction | None]) -> list[str]:
    """Warn of the first policy that the data show no way to end. None stands for any policy."""
    problem = support.problem
    for who, policy in policies.items():
        table = None if policy is None else policy(problem.all_states)
        if len(states := np.flatnonzero(_nonterminating_states(support, table))):
            return [
                "With gamma=1 episodes must end, but the data show no way for "
                f"{in_a_sentence(who)} to end from state "
                f"{listing(problem.labels.states[s] for s in states)}. Its value there rests on "
                "the shrinkage alone. Use a gamma below 1."
            ]
    return []


def _nonterminating_states(support: Support, policy: Floats | None) -> Bools:
    """Remove the states from which the logged transitions lead out, until none is left."""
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
