"""What a learned policy does in a state that its training episodes never saw.

One fixed action could hold it there for ever, as against a wall, and no score would show that. So
it follows the behavior: the known table, or else the training set's shares of the actions that were
logged there. Any other action would have a cost that no score could show either.
"""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.fused import FOLLOWS_BEHAVIOR, Fallback
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction, Table
from pyopeinf._records.run import PolicyTables

_FEW_ROWS = 128  # So few are kept as they are, which is quicker than finding those that are alike.


def fallback_of(problem: Problem) -> Fallback:
    known = problem.log.behavior
    chances = problem.randomized.astype(np.float64) if known is None else known
    applies = problem.choices.follows_behavior_where_unseen
    return Fallback(chances if applies else chances[:0], known is None, problem.has_choice)


def following_behavior(
    policy: StateFunction, data: TrainingData, *, pools_columns: bool
) -> StateFunction:
    """Features and pooled columns say something of a new state, so there the policy stays."""
    problem, labels = data._problem, data._problem.labels
    borrows = pools_columns and len({*labels.state_columns} - {labels.available_column}) > 1
    if borrows or problem.log.has_features or not problem.choices.follows_behavior_where_unseen:
        return policy
    unseen = np.flatnonzero(~data._cell_counts.any(axis=1))
    if not len(unseen):
        return policy
    table, taken = policy(problem.all_states), data._cell_counts[problem.has_choice].sum(axis=0)
    table[unseen] = _chances(fallback_of(problem), unseen, taken)
    return Table(table)


def tables_of_choices(fallback: Fallback, choices: Ints, taken: Floats) -> PolicyTables:
    """Keep the fused pass's (blocks, S) choices. `taken` has each block's counts of the actions."""
    n_actions = taken.shape[1]
    rows, row_of = np.eye(n_actions), choices
    blocks, states = np.nonzero(choices == FOLLOWS_BEHAVIOR)
    if len(states):
        first: Ints = np.arange(len(states))
        which = first
        if len(states) > _FEW_ROWS:
            first, which = _distinct_rows(fallback, blocks, states)
        rows = np.vstack([rows, _chances(fallback, states[first], taken[blocks[first]])])
        row_of = choices.copy()
        row_of[blocks, states] = n_actions + which
    return PolicyTables(rows, row_of.astype(np.min_scalar_type(len(rows))))


def _distinct_rows(fallback: Fallback, blocks: Ints, states: Ints) -> tuple[Ints, Ints]:
    """A large table has very many unseen states, but few distinct rows of probabilities."""
    distinct = np.flatnonzero(np.bincount(states))
    pattern = np.zeros(len(fallback.chances), np.int64)
    _, alike = np.unique(fallback.chances[distinct], axis=0, return_inverse=True)
    pattern[distinct] = alike.ravel()
    keys = blocks * fallback.by_shares * len(distinct) + pattern[states]
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _chances(fallback: Fallback, states: Ints, taken: Floats) -> Floats:
    chances = fallback.chances[states]
    if not fallback.by_shares:
        return chances
    weighted = chances * taken
    weighted = np.where(weighted.any(axis=1, keepdims=True), weighted, chances)
    return weighted / weighted.sum(axis=1, keepdims=True)
