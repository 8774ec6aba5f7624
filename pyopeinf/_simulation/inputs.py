"""The description of an MDP, checked and coded."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data import tables
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.states import normalized_start
from pyopeinf._data.values import Lookup, listing, plain, show
from pyopeinf._errors import DataError
from pyopeinf._messages import message
from pyopeinf._options import check_count, check_number

MAX_ENTRIES = 25_000_000  # A dense table of this size takes 200 MB, and is copied a few times.
MAX_DECISIONS = 200_000_000  # A sample of this size takes 4 GB.


def check_table_size(n_states: int, n_actions: int) -> None:
    entries = n_states * n_actions * n_states
    if entries > MAX_ENTRIES:
        raise DataError(
            f"{n_states:,} states and {n_actions:,} actions make a table of {entries:,} transition "
            f"probabilities, and the limit of TabularMDP is {MAX_ENTRIES:,}. Use fewer states."
        )


def check_sample_size(n_episodes: Any, length: Any) -> tuple[int, int]:
    n_episodes = check_count("n_episodes", n_episodes, low=1)
    length = check_count("length", length, low=1)
    if n_episodes * length > MAX_DECISIONS:
        raise DataError(
            f"{n_episodes:,} episodes of length {length:,} make up to {n_episodes * length:,} "
            f"transitions, and the limit for one sample is {MAX_DECISIONS:,}. Ask for fewer."
        )
    return n_episodes, length


def read_transitions(transitions: Any) -> Floats:
    if len(getattr(transitions, "shape", ())) != 3:
        transitions = tables.as_floats(transitions, "transitions")
    shape = transitions.shape
    if len(shape) != 3 or shape[0] != shape[2] or 0 in shape:
        raise DataError(
            message(
                "transitions must have the shape (states, actions, next states), not {shape!r}.",
                shape=shape,
            )
        )
    check_table_size(*shape[:2])
    return tables.as_floats(transitions, "transitions")


def normalize_rows(transitions: Floats, labels: Labels, terminates: bool) -> Floats:
    """Remove rounding error from the rows, in place, and return each chance of termination."""
    sums = transitions.sum(axis=2)
    short = sums < 1 - tables.SUM_TOLERANCE
    faults = {
        "include a negative or missing value": ~(transitions >= 0).all(axis=2),
        "sum to {:.7g}, which is more than 1": sums > 1 + tables.SUM_TOLERANCE,
        "sum to {:.7g}, not 1. If the rest is the chance that the episode ends, pass "
        "terminates=True": short & (not terminates),
    }
    for fault, marked in faults.items():
        if marked.any():
            s, a = np.argwhere(marked)[0]
            where = describe_cell(labels, s, a)
            raise DataError(f"The transition probabilities of {where} {fault.format(sums[s, a])}.")
    # Where episodes end, a small shortfall may be meant.
    short = (sums < 1 - 1e-12) & terminates
    transitions /= np.where(short, 1.0, sums)[:, :, None]
    return np.where(short, 1 - sums, 0.0)


def describe_cell(labels: Labels, state: Any, action: Any) -> str:
    return f"action {show(labels.actions[action])} in state {show(labels.states[state])}"


def read_labels(state_labels: Any, action_labels: Any, n_states: int, n_actions: int) -> Labels:
    states = _distinct(state_labels, n_states, "state")
    widths = {len(state) if isinstance(state, tuple) else 0 for state in states}
    if len(widths) > 1 or widths == {1}:
        raise DataError(
            message(
                "state_labels must be all single values, or all tuples of two or more.",
                in_r="state_labels must be a vector, or a data frame.",
            )
        )
    width = widths.pop()
    columns = tuple(f"state_{j}" for j in range(width)) or ("state",)
    names = list(getattr(state_labels, "names", [None]))
    if None not in names and len(names) == len(columns):
        columns = tuple(str(name) for name in names)
    return Labels(states, _distinct(action_labels, n_actions, "action"), columns)


def _distinct(given: Any, size: int, noun: str) -> tuple[Any, ...]:
    if given is None:
        return tuple(range(size))
    values = [given] if isinstance(given, str) or not np.iterable(given) else given
    labels = tuple(plain(tuple(v) if isinstance(v, list) else v) for v in values)
    if len(labels) != size or len(set(labels)) != size:
        raise DataError(
            f"{noun}_labels must name each of the {size} {noun}s once, not {listing(labels)}."
        )
    return labels


def read_rewards(labels: Labels, rewards: Any, noise: Any) -> tuple[Floats, Any]:
    everywhere = np.ones(len(labels.states), np.bool_)
    means = tables.align_table(labels, rewards, everywhere, "rewards", probabilities=False)
    wrong = ~np.isfinite(means) if noise is not None else ~((means >= 0) & (means <= 1))
    if wrong.any():
        s, a = np.argwhere(wrong)[0]
        raise DataError(
            f"The mean reward of {describe_cell(labels, s, a)} is {means[s, a]:g}. Give finite "
            "means: from 0 to 1 for Bernoulli rewards, or of any size together with noise."
        )
    means = np.ascontiguousarray(means)
    if noise is None or not np.iterable(noise) or isinstance(noise, str):
        return means, None if noise is None else check_number("noise", noise, low=0)
    residuals = tables.as_floats(noise, "noise")
    if residuals.ndim != 1 or not len(residuals) or not np.isfinite(residuals).all():
        raise DataError("noise must be a standard deviation, or a sequence of finite residuals.")
    return means, residuals - residuals.mean()


def by_state(labels: Labels, values: Any, name: str, absent: float = 0.0) -> Floats:
    """Read a number from 0 to 1 for each state, from one number, a mapping or a sequence."""
    if isinstance(values, Mapping | pd.Series):
        keys = tables.keys_of(values, labels)
        codes = tables.match_space(labels, keys)[1]
        if (codes < 0).any():
            raise DataError(
                f"{name} names the state {show(keys[int(codes.argmin())])}, but the states are "
                f"{listing(labels.states)}."
            )
        rows = tables.rows_by_label(labels, keys, np.zeros(len(labels.states), np.bool_), name)
        given = tables.as_floats([*(value for _, value in values.items()), absent], name)
    else:
        given = tables.as_floats(values, name)
        if given.ndim == 0:
            given = np.full(len(labels.states), given)
        rows = tables.rows_by_position(labels, len(given), name)
    if given.ndim != 1 or not ((given >= 0) & (given <= 1)).all():
        raise DataError(f"{name} must give each state one number from 0 to 1.")
    return given[rows]


def read_dropout(labels: Labels, dropout: Any) -> Floats | None:
    return None if dropout is None else by_state(labels, dropout, "dropout")


def read_initial(labels: Labels, start: Any) -> Floats:
    return normalized_start(by_state(labels, start, "start"))


def available_actions(labels: Labels, has_choice: Any, default_action: Any) -> Bools:
    available = np.ones((len(labels.states), len(labels.actions)), np.bool_)
    if (has_choice is None) != (default_action is None):
        raise DataError("Give available and default_action together, or neither.")
    if has_choice is not None:
        flags = by_state(labels, has_choice, "available", absent=1.0)
        if not np.isin(flags, (0, 1)).all():
            raise DataError(
                message(
                    "available must be true or false for each state.",
                    in_r="available must be TRUE or FALSE for each state.",
                )
            )
        default = Lookup(labels.actions).find(default_action)
        if default < 0:
            raise tables.unknown_action(labels, default_action, "default_action")
        available[flags == 0] = np.arange(len(labels.actions)) == default
    return available


def stationary_distribution(transitions: Floats, ending: Floats, behavior: Floats) -> Floats:
    from scipy.sparse.csgraph import connected_components

    chain = np.einsum("sa,sat->st", behavior, transitions)
    n_classes, member = connected_components(chain > 0, connection="strong")
    leaves = ((chain > 0) & (member[:, None] != member)).any(axis=1)
    closed = np.setdiff1d(np.arange(n_classes), member[leaves])
    if len(closed) != 1 or (ending * behavior).any():
        raise DataError(
            "Under the behavior, episodes end or the states fall into separate groups, so there "
            "is no one stationary distribution to start from. Give start."
        )
    inside = member == closed[0]
    system = (np.eye(len(chain)) - chain.T)[np.ix_(inside, inside)]
    system[-1] = 1.0
    mass = np.zeros(len(chain))
    mass[inside] = np.maximum(np.linalg.solve(system, np.arange(len(system))[::-1] == 0), 0)
    return mass / mass.sum()


def why_endless(
    labels: Labels, transitions: Floats, ending: Floats, available: Bools
) -> str | None:
    """Say why undiscounted rewards have no finite sum, or return None if every policy ends."""
    stays, inside = available & (ending == 0), np.ones(len(available), np.bool_)
    while (lost := inside & ~stays.any(axis=1)).any():
        inside &= ~lost
        stays &= ~transitions[:, :, lost].any(axis=2)
    if not inside.any():
        return None
    return (
        "With gamma=1 every policy must end, but one can go on forever from state "
        f"{listing(labels.states[s] for s in np.flatnonzero(inside))}. Use a horizon or a gamma "
        "below 1, or give those states a chance of termination."
    )
