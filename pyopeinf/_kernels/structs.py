"""The bundles of arrays that kernels share, for S states, A actions and E edges.

A cell is a pair (state, action), numbered ``state * A + action``. An edge is a distinct
(cell, next state) that occurs in the data; edges are sorted by cell.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints

DENSE_STATES = 40
"""Up to this many states, elimination is faster than iteration."""

FIRST, POOLED, GIVEN = range(3)  # the start law
EMPIRICAL_LAW, POOLED_LAW, STATIONARY_LAW = range(3)  # the state law inside the ratio
ESTIMATED, TABLE, BY_ROW = range(3)  # what is known of the behavior policy
COUNT, REWARD = range(2)  # the columns of Counts.edges


class Walks(NamedTuple):
    """Episodes as walks along edges."""

    offsets: Ints
    first_state: Ints
    edge: Ints
    reward: Floats
    step_weight: Floats  # empty where every weight of this and the next field is 1
    target_weight: Floats  # the step weight over the row's propensity where BY_ROW; else empty


class Counts(NamedTuple):
    edges: Floats  # (E, 2)
    mass: Floats  # (E): sums of the step weights, or 0 where the walks have none
    first: Floats  # (S)


class Settings(NamedTuple):
    gamma: float
    hierarchical: bool
    reward_strength: float
    transition_strength: float
    visit_prior: float
    has_terminal: bool
    weighted: bool  # whether the counts hold MASS
    law: int
    start: int
    given_start: Floats


class Dynamics(NamedTuple):
    """P(t | s, a) = probability on the cell's edges + prior_share[s, a] * prior[a, t].

    What a row lacks of 1 is the chance of termination.
    """

    pointer: Ints  # uint32 (S * A + 1): each cell's range of edges
    successor: Ints  # uint32 (E); 0 for a terminal edge, whose probability is held at 0
    complete: bool  # whether every cell has one edge to each state, in order
    probability: Floats  # (E)
    prior_share: Floats  # (S, A)
    prior: Floats  # (A, S)
    reward: Floats  # (S, A)
    square: Floats  # work space: (S, S), or empty above DENSE_STATES
    vectors: Floats  # work space: (8, S)
    by_action: Floats  # work space: (2, A)


class Evaluation(NamedTuple):
    """A policy, and what the score needs of it. Old values serve as warm starts."""

    policy: Floats  # (S, A)
    q: Floats  # (S, A)
    value: Floats  # (S)
    visits: Floats  # (S), discounted
    ratio: Floats  # (S, A)


class Model(NamedTuple):
    """A fitted decision process, with the laws under which it was logged."""

    dynamics: Dynamics
    continues: Floats  # (E): 0 for a terminal edge, else 1
    permitted: Bools  # (S, A)
    behavior_kind: int
    behavior: Floats  # (S, A): given if behavior_kind is TABLE, else estimated
    visited: Floats  # (S, A): transitions
    mass: Floats  # (S, A)
    allowed: Bools  # (S, A): what a learned policy may choose
    start: Floats  # (S): the start law that is estimated
    source: Floats  # (S): the start law inside the ratio
    exposure: Floats  # (S, A): the ratio's denominator
    stationary: Floats  # (S), not normalized


class Start(NamedTuple):
    """What a score needs besides the policy's nuisances."""

    kind: int
    law: Floats  # (S)
    mean_length: float
    gamma: float


class ScoreTable(NamedTuple):
    """Two scores, the policy's and the behavior's, as sums of terms looked up along a walk."""

    start: Floats  # (S, 2), by first state
    edge: Floats  # (E, 4): two slopes on the reward, then two constants
    step: Floats  # (E, 2): unweighted terms of a pooled start; else empty


def blank_dynamics(pointer: Ints, successor: Ints, n_states: int, n_actions: int) -> Dynamics:
    side = n_states if n_states <= DENSE_STATES else 0
    complete = len(successor) == n_states * n_actions * n_states and bool(
        (np.diff(pointer) == n_states).all()
        and (successor.reshape(-1, n_states) == np.arange(n_states)).all()
    )
    return Dynamics(
        pointer,
        successor,
        complete,
        probability=np.zeros(len(successor)),
        prior_share=np.zeros((n_states, n_actions)),
        prior=np.zeros((n_actions, n_states)),
        reward=np.zeros((n_states, n_actions)),
        square=np.empty((side, side)),
        vectors=np.empty((8, n_states)),
        by_action=np.empty((2, n_actions)),
    )


def blank_evaluation(n_states: int, n_actions: int) -> Evaluation:
    cells = (n_states, n_actions)
    return Evaluation(
        np.zeros(cells), np.zeros(cells), np.zeros(n_states), np.zeros(n_states), np.zeros(cells)
    )


def blank_counts(n_edges: int, n_states: int) -> Counts:
    return Counts(np.zeros((n_edges, 2)), np.zeros(n_edges), np.zeros(n_states))


def blank_score_table(n_edges: int, n_states: int, start: int) -> ScoreTable:
    n_step_terms = n_edges if start == POOLED else 0
    return ScoreTable(np.zeros((n_states, 2)), np.zeros((n_edges, 4)), np.zeros((n_step_terms, 2)))
