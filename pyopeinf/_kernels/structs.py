"""The bundles of arrays that kernels share, for S states, A actions and E edges.

A cell is a pair (state, action), numbered ``state * A + action``. An edge is a distinct
(cell, next state) that occurs in the data; edges are sorted by cell.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels.numba_internals import by_reference

DENSE_STATES = 40
"""Up to this many states, elimination is faster than iteration."""

FIRST, POOLED, GIVEN = range(3)  # the initial distribution
EMPIRICAL_STATES, POOLED_STATES, STATIONARY_STATES = range(3)  # the ratio's denominator
ESTIMATED, TABLE, BY_ROW = range(3)  # what is known of the behavior policy
ADAPTIVE, HIERARCHICAL, PSEUDOCOUNT = range(3)  # the smoother
CENSORED, TERMINATED, OBSERVED = range(3)  # how an edge leads on: unseen, not at all, or to a state
COUNT, REWARD, SQUARE, STEP_WEIGHT = range(4)  # the columns of Counts
SLOPES, CONSTANTS = 0, 2  # where each pair of columns of ScoreTable.edge begins
TO_ACTIONS, TO_STATES = range(2)  # the rows of Model.shrinkage
FOR_REWARDS, FOR_TRANSITIONS = range(2)  # and its columns


@by_reference
class EpisodeRows(NamedTuple):
    """Kernels read the log as episodes end to end, with an edge for each transition."""

    offsets: Ints
    first_state: Ints
    edge: Ints
    reward: Floats
    origin: float  # rewards are counted from this, so that their squares keep their digits
    step_weight: Floats  # empty where every weight is 1, unless the next field is not
    inverse_propensity: Floats  # empty unless the policy's score is to divide by it
    has_baseline: bool  # whether the second score divides by it too


@by_reference
class Counts(NamedTuple):
    """These are sums by edge of 1, the reward less the origin, its square, and the step weight."""

    edges: Floats  # (E, 4)
    balanced: Floats  # (E, 4): each term over its row's propensity; empty if that is not wanted
    first: Floats  # (S): first states


@by_reference
class Edges(NamedTuple):
    pointer: Ints  # uint32 (S * A + 1): each cell's range of edges
    successor: Ints  # uint32 (E); 0 unless the edge is OBSERVED
    kind: Ints  # uint8 (E): CENSORED, TERMINATED or OBSERVED
    complete: bool  # whether every cell has one edge to each state, in order


@by_reference
class Settings(NamedTuple):
    gamma: float
    origin: float
    smoother: int
    reward_shrinkage: float  # NaN to have it chosen
    transition_shrinkage: float  # likewise
    visit_pseudo_count: float
    has_terminal: bool
    is_sparse: bool  # whether rewards, transitions and termination are each shrunk on their own
    state_distribution: int
    # None spares compiling what only gamma = 1 or sparse tables need.
    models_termination: bool | None


@by_reference
class Cells(NamedTuple):
    """Each field is an (S, A) sum of training transitions. Balanced sums scale to the count."""

    transitions: Floats
    reward_sum: Floats  # less the origin
    final_sum: Floats  # the part of that from terminal transitions
    onward: Floats  # how many were not terminal
    ended: Floats  # how many were
    followed: Floats  # how many of those show their next state
    mass: Floats  # sum of the step weights
    balanced_mass: Floats  # the same, each over its row's propensity; else equal to `mass`
    plain_reward_sum: Floats  # never balanced
    plain_square_sum: Floats  # likewise, of the squared rewards


@by_reference
class Dynamics(NamedTuple):
    """In this table of rewards and transitions, with L(s, a) the distribution on a cell's edges,

        P(. | s, a) = own_share[s, a] L(s, a)
                      + state_share[s, a] sum over b of state_mix[s, b] L(s, b)
                      + prior_share[s, a] prior[a]

    What a row lacks of 1 is the chance of termination. A single prior serves every action.
    """

    edges: Edges
    probability: Floats  # (E): L
    own_share: Floats  # (S, A)
    state_share: Floats  # (S, A)
    state_mix: Floats  # (S, A)
    prior_share: Floats  # (S, A)
    prior: Floats  # (A, S) or (1, S)
    reward: Floats  # (S, A)


@by_reference
class Krylov(NamedTuple):
    """BiCGSTAB works on these vectors, each (S)."""

    guess: Floats
    residual: Floats
    shadow: Floats
    direction: Floats
    direction_image: Floats
    residual_image: Floats


@by_reference
class Chain(NamedTuple):
    """gamma times a policy's transition matrix is these sparse rows, plus prior_weight @ prior."""

    pointer: Ints  # uint32 (S + 1)
    successor: Ints  # uint32
    probability: Floats
    prior_weight: Floats  # (S, A), of which as many columns count as there are priors
    through_prior: Floats  # (A): work space of a product with the matrix
    place: Ints  # (S): where a successor stands in the row that is being built
    krylov: Krylov


@by_reference
class Solver(NamedTuple):
    """The Bellman equations are solved in this work space."""

    matrix: Floats  # (S, S), or empty above DENSE_STATES
    chain: Chain | None  # None where there is a matrix, so that its code is not compiled
    through_prior: Floats  # (A)
    mean_reward: Floats  # (S)


@by_reference
class Evaluation(NamedTuple):
    """This holds a policy and its nuisances. Old values serve as warm starts."""

    policy: Floats  # (S, A)
    q: Floats  # (S, A)
    value: Floats  # (S)
    visits: Floats  # (S), discounted
    ratio: Floats  # (S, A)


@by_reference
class Exposure(NamedTuple):
    """The ratio divides a policy's occupancy by these expected step weights in one episode."""

    initial: Floats  # (S): the initial distribution of that occupancy
    of_cell: Floats  # (S, A)
    of_seen: Floats  # (S): 0 for a state without transitions, and throughout unless adaptive
    pseudo_mass: Floats  # (S): the part that is a pseudo-count; 0 unless adaptive


@by_reference
class Model(NamedTuple):
    """This holds the table that evaluates a policy, and the distributions of the logged data."""

    dynamics: Dynamics
    cells: Cells
    balanced: bool  # whether it is fitted to Counts.balanced
    shrinkage: Floats  # (2, 2), of the adaptive smoother
    chosen_from: Floats  # (1): the number of episodes that chose them, or 0
    randomized: Bools  # (S, A): the actions to which the design gave a chance
    behavior_kind: int
    behavior: Floats  # (S, A): given if behavior_kind is TABLE, else estimated
    taken: Floats  # (A): the actions' weights in a state without transitions
    state_distribution: Floats  # (S): that of the logged states, where the ratio is built on one
    stationary: Floats  # (S), not normalized
    exposure: Exposure
    arrivals: Floats  # (S + 1): work space of empirical Bayes, and 0 between uses
    can_end: Bools  # (S): work space of the state's shrinkage


@by_reference
class InitialDistribution(NamedTuple):
    """Within a group of states, the distribution follows the visits of the training episodes."""

    kind: int
    given: Floats  # (S): gives each group's total, and its split where training never came
    group: Ints  # (S), or empty where nothing is split by visits
    probability: Floats  # (S)
    visit_weight: Floats  # (S): what a visit adds to a score, per unit of V above its group's mean
    group_share: Floats  # (S), by group: its total probability
    group_visits: Floats  # (S), by group
    group_value: Floats  # (S), by group


@by_reference
class ScoreTable(NamedTuple):
    """The scores of a policy and its comparator are sums of these terms along an episode."""

    start: Floats  # (S, 2), by first state
    edge: Floats  # (E, 4): two slopes on the reward, then two constants
    step: Floats  # (E, 2): unweighted terms, or empty unless the start follows the visits


def sparse_edges(pointer: Ints, successor: Ints, kind: Ints, n_states: int) -> Edges:
    complete = len(successor) == (len(pointer) - 1) * n_states and bool(
        (np.diff(pointer) == n_states).all()
        and (kind == OBSERVED).all()
        and (successor.reshape(-1, n_states) == np.arange(n_states)).all()
    )
    return Edges(
        pointer.astype(np.uint32), successor.astype(np.uint32), kind.astype(np.uint8), complete
    )


def blank_dynamics(edges: Edges, probability: Floats, n_states: int, n_priors: int) -> Dynamics:
    own, state, mix, share, reward = np.zeros((5, n_states, (len(edges.pointer) - 1) // n_states))
    prior = np.zeros((n_priors, n_states))
    return Dynamics(edges, probability, own, state, mix, share, prior, reward)


def known_dynamics(transitions: Floats, rewards: Floats) -> Dynamics:
    """Build them from (S, A, S) probabilities and (S, A) mean rewards."""
    by_cell = transitions.reshape(rewards.size, -1)
    cell, successor = np.nonzero(by_cell)
    pointer = np.searchsorted(cell, np.arange(rewards.size + 1))
    edges = sparse_edges(pointer, successor, np.full(len(cell), OBSERVED), len(rewards))
    dynamics = blank_dynamics(edges, np.array(by_cell[cell, successor]), len(rewards), 0)
    dynamics.own_share[:], dynamics.reward[:] = 1.0, rewards
    return dynamics


def blank_solver(n_edges: int, n_states: int, n_actions: int) -> Solver:
    vectors = np.empty(n_actions), np.empty(n_states)
    if n_states <= DENSE_STATES:
        return Solver(np.zeros((n_states, n_states)), None, *vectors)
    room = min(n_edges, n_states**2)
    chain = Chain(
        pointer=np.zeros(n_states + 1, np.uint32),
        successor=np.empty(room, np.uint32),
        probability=np.empty(room),
        prior_weight=np.empty((n_states, n_actions)),
        through_prior=np.empty(n_actions),
        place=np.empty(n_states, np.int64),
        krylov=Krylov(*np.empty((len(Krylov._fields), n_states))),
    )
    return Solver(np.empty((0, 0)), chain, *vectors)


def blank_evaluation(n_states: int, n_actions: int) -> Evaluation:
    cells = (n_states, n_actions)
    return Evaluation(
        np.zeros(cells), np.zeros(cells), np.zeros(n_states), np.zeros(n_states), np.zeros(cells)
    )


def blank_score_table(n_edges: int, start: InitialDistribution) -> ScoreTable:
    n_step_terms = n_edges if len(start.group) else 0
    return ScoreTable(
        np.zeros((len(start.probability), 2)), np.zeros((n_edges, 4)), np.zeros((n_step_terms, 2))
    )
