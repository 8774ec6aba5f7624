"""The known logging policy, checked against the actions that were logged."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data import tables
from pyopeinf._data.betting import is_decisive, log_evidence, pair_codes
from pyopeinf._data.labels import Labels
from pyopeinf._data.values import is_number, show
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message

Where: TypeAlias = Callable[[Bools], str]
"""Names the first of the marked transitions, for a message."""
LeftOut = tuple[Ints, Ints] | None
"""The states and actions, or -1, of the rows that are no transitions."""

TREATMENT_OPTION = (
    "For a data frame with two actions, give the probability of treatment as "
    "treatment_probability instead."
)
CLIPPED = (
    "The probabilities seem to have been clipped before they were logged. Give those with which "
    "the actions were really drawn, or leave them out to have them estimated."
)
HIGHEST_FLOOR = 0.3
"""Trials clip probabilities at a bound such as 0.1 or 0.2. A higher least value is the design."""


def is_by_action(behavior: Any) -> bool:
    """Whether this maps each action to one probability."""
    is_labelled = isinstance(behavior, Mapping | pd.Series)
    return is_labelled and all(is_number(value) for _, value in behavior.items())


def behavior_table(labels: Labels, available: Bools, behavior: Any) -> Floats:
    """Return the (S, A) probabilities, from a vector or mapping over actions, or from a table."""
    if isinstance(behavior, str) or not np.iterable(behavior):
        raise DataError(
            message(
                "behavior must be the probabilities of all the actions, a states-by-actions table, "
                "or each row's probability of the action received, not {value!r}.{cure}",
                value=behavior,
                cure=f" {TREATMENT_OPTION}" if is_number(behavior) else "",
            )
        )
    if not isinstance(behavior, Mapping | pd.Series | pd.DataFrame):
        behavior = tables.as_floats(behavior, "behavior")
    if is_by_action(behavior) or (isinstance(behavior, np.ndarray) and behavior.ndim == 1):
        table = tables.action_vector(labels, behavior, "behavior")[None, :]
        return tables.as_distributions(table, available, "behavior", None)
    needed = available.sum(axis=1) > 1
    table = tables.align_table(labels, behavior, needed, "behavior", probabilities=True)
    return tables.as_distributions(table, available, "behavior", labels.states)


def check_logged(
    labels: Labels,
    table: Floats,
    state: Ints,
    action: Ints,
    where: Where,
    *,
    frequencies: bool,
    option: str = "behavior",
    left_out: LeftOut = None,
) -> None:
    """Refuse impossible actions, and warn of frequencies that the table cannot explain."""
    if not frequencies and table.all():
        return
    pairs = pair_codes(state, action, table.shape[1])
    counts = np.bincount(pairs, minlength=table.size).reshape(table.shape)
    if counts[table == 0].any():
        impossible = table.ravel()[pairs] == 0
        row = impossible.argmax()
        raise DataError(
            f"behavior gives probability 0 to actions that were taken, such as "
            f"{show(labels.actions[action[row]])} in state {show(labels.states[state[row]])} "
            f"({where(impossible)}). Correct behavior, or leave it out to have it estimated."
        )
    if frequencies:
        warn_if_contradicted(labels, table, counts, option, left_out)


def warn_if_contradicted(
    labels: Labels, table: Floats, counts: Ints, option: str, left_out: LeftOut
) -> None:
    """Where an action makes people leave, only the rows left out restore its frequency."""
    if not (warning := _contradiction(labels, table, counts, option)):
        return
    if left_out is not None:
        known = (left_out[0] >= 0) & (left_out[1] >= 0)
        np.add.at(counts, (left_out[0][known], left_out[1][known]), 1)
    if _contradiction(labels, table, counts * (table > 0), option):
        warn(warning, DataWarning)


def _contradiction(labels: Labels, table: Floats, counts: Ints, option: str) -> str | None:
    """Test each action's frequency over all states, then in each state."""
    states = np.flatnonzero((counts.sum(axis=1) > 0) & (table.max(axis=1) < 1))
    if not len(states):
        return None
    n_tests = table.size + table.shape[1]
    counts, table = counts[states], table[states]
    visits = counts.sum(axis=1, keepdims=True)
    evidence = log_evidence(counts, visits, table)
    pooled, single = evidence.sum(axis=1).max(axis=0), evidence.max(axis=0)
    if is_decisive(pooled.max(), n_tests):
        rows, action, place = slice(None), pooled.argmax(), ""
    elif is_decisive(single.max(), n_tests):
        row, action = np.unravel_index(single.argmax(), single.shape)
        rows, place = slice(row, row + 1), f" in state {show(labels.states[states[row]])}"
    else:
        return None
    total = visits[rows].sum()
    expected = (visits * table)[rows, action].sum() / total
    cure = (
        "Check that each probability belongs to the right action, and give available if some "
        "decisions were not randomized."
    )
    if _looks_clipped(table, counts):
        cure += " If they were clipped before they were logged, give the unclipped ones."
    return (
        f"The logged actions contradict {option}: action {show(labels.actions[action])} was "
        f"taken at {counts[rows, action].sum() / total:.1%} of {total:,} decisions{place}, where "
        f"{option} implies {expected:.1%}. {cure}"
    )


def _looks_clipped(table: Floats, counts: Ints) -> bool:
    """Whether the least likely actions were rarer still, by three standard deviations."""
    floor = table[table > 0].min()
    lowest = np.isclose(table, floor)
    trials = (counts.sum(axis=1, keepdims=True) * lowest).sum()
    return bool(
        floor <= HIGHEST_FLOOR
        and counts[lowest].sum() < floor * trials - 3 * (floor * trials) ** 0.5
    )
