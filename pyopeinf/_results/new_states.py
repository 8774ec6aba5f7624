"""A pooled policy on states that the data never showed, though they showed each of their labels."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from pyopeinf._data.labels import Labels
from pyopeinf._data.sources import read_columns
from pyopeinf._data.values import Lookup
from pyopeinf._records.budget import PricedPolicy, greedy_of
from pyopeinf._records.functions import LearnedPolicy
from pyopeinf._records.pooled import PooledFunction, Term


def with_new_states(
    labels: Labels, policy: LearnedPolicy | PricedPolicy, frame: Any
) -> tuple[Labels, LearnedPolicy | PricedPolicy]:
    """Add the frame's new combinations of labels. An unknown label is left for `encode_states`."""
    if isinstance(policy, PricedPolicy):
        labels, greedy = with_new_states(labels, policy.policy, frame)
        return labels, replace(policy, policy=greedy_of(greedy))
    names, q = labels.state_columns, cast(PooledFunction, policy.q)
    if len(names) < 2:
        return labels, policy
    columns = read_columns(frame, dict.fromkeys(names, "state"))
    values = [labels.state_values(name) for name in names]
    # For each row and column, this is a known state that has the same label there.
    donors = np.transpose(
        [_state_with(known, columns[name]) for name, known in zip(names, values, strict=True)]
    )
    donors, known = np.unique(donors[(donors >= 0).all(axis=1)], axis=0), set(labels.states)
    states = [tuple(column[s] for column, s in zip(values, row, strict=True)) for row in donors]
    donors = donors[np.array([state not in known for state in states], np.bool_)]

    def extended(term: Term) -> Term:
        by_state = cast(np.ndarray, term.by_state)
        more = (
            np.full(len(donors), np.nan)
            if term.column is None
            else by_state[donors[:, names.index(term.column)]]
        )
        return replace(term, by_state=np.append(by_state, more))

    gate = labels.available_column
    alike = donors[:, 0 if gate is None else names.index(gate)]
    # A new state may take only the actions that every state with a choice may.
    common = policy.allowed[q.has_choice].all(axis=0)
    allowed = np.where(q.has_choice[alike, None] & common.any(), common, policy.allowed[alike])
    terms = replace(
        q.terms,
        of_states=tuple(map(extended, q.terms.of_states)),
        n_states=q.terms.n_states + len(donors),
    )
    q = replace(q, terms=terms, has_choice=np.append(q.has_choice, q.has_choice[alike]))
    labels = replace(
        labels, states=(*labels.states, *(state for state in states if state not in known))
    )
    return labels, replace(policy, q=q, allowed=np.vstack([policy.allowed, allowed]))


def _state_with(known: list[Any], column: Any) -> np.ndarray:
    codes, distinct = column.factorize()
    return np.append(Lookup(known).find_all(distinct), -1)[codes]
