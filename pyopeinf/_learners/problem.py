"""What is to be estimated, in the terms that learners and kernels need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log, States
from pyopeinf._data.units import Units
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import add_counts
from pyopeinf._kernels.fused import Schedule
from pyopeinf._kernels.model import fit_initial
from pyopeinf._learners.budget import Budget
from pyopeinf._learners.choices import Choices
from pyopeinf._learners.graph import Graph, edge_graph
from pyopeinf._learners.reward_scale import RewardScale
from pyopeinf._learners.tree.search import TreeSpace, withheld
from pyopeinf._learners.windows import Windows, linked_rows
from pyopeinf._records.functions import StateFunction, Table, reads_covariates

Kept = TypeVar("Kept")

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Problem:
    """A log with its discount, its step weights and its initial distribution."""

    log: Log
    labels: Labels
    gamma: float
    """The discount. Where a policy is learned at a horizon, one that looks about as far ahead."""
    discounted: bool = False
    """Whether the step weights are gamma ** t, and not 1."""
    start: int = structs.FIRST
    given_start: Floats = field(default_factory=lambda: _NONE)
    start_groups: Ints | None = None
    """Each state's group. Within a group, the initial distribution follows the visits."""
    choices: Choices = field(default_factory=Choices)
    options: Mapping[str, Any] = field(default_factory=dict)
    """The estimator's options in force, so that a new one needs no field here."""
    plug_in: bool = False
    """Whether the estimate is the fitted model's own value, so that no score corrects the fit."""
    state_distribution: int = structs.EMPIRICAL_STATES
    in_sample: bool = False
    """Whether the ratio weights the very episodes that fit it, and so must match their counts."""
    learns: bool = True
    """Whether the same episodes choose a policy and fit its nuisances."""
    baseline: StateFunction | None = None
    """The policy to compare with, in place of the behavior."""
    windows: Windows | None = None
    """At a horizon, the windows whose rewards are summed."""
    by_decision: bool = False
    """Whether functions may read more of a decision than its state, such as its covariates."""
    trees: TreeSpace | None = None
    """The trees among which a policy is learned. Without them, it may have any form."""
    budget: Budget | None = None
    """The limit on how often a learned policy treats."""
    seen_weight: Floats | None = None
    """Without a horizon, this is [the next state is seen] over its chance, where that depends on
    more than the state and the action."""
    lags: tuple["Problem", ...] = ()
    """With later outcomes, each lag is the reward of a problem of one decision."""
    summed: "Problem | None" = None
    """Their discounted sum is the reward of this one, from which a policy is learned."""
    cautions: set[str] = field(default_factory=set)
    """What learners have to say of their many fits. The estimator warns of each once."""

    def kept(self, name: str, work_out: Callable[[], Kept]) -> Kept:
        """Cache what depends on the log and its discounting alone, for the next fit."""
        terms, found = (self.gamma, self.discounted), self.log.cache.get(name)
        if found is None or found[0] != terms:
            self.log.cache[name] = found = terms, work_out()
        return found[1]

    @cached_property
    def graph(self) -> Graph:
        return self.log.kept("graph", partial(edge_graph, self.log))

    @cached_property
    def units(self) -> Units:
        return self.log.units

    @cached_property
    def lengths(self) -> Ints:
        return self.log.lengths()

    @cached_property
    def all_states(self) -> States:
        return self.log.all_states()

    @cached_property
    def has_choice(self) -> Bools:
        """Whether several actions are available, by discrete state."""
        return self.log.has_choice

    @cached_property
    def linked(self) -> Bools:
        return linked_rows(self.log)

    @cached_property
    def possible(self) -> Bools:
        """The actions that the design did not rule out, though a rare state may never show them."""
        return self.log.available & ~withheld(self.log, self.randomized)

    @cached_property
    def action_shares(self) -> Floats:
        """The actions' shares of the decisions that had a choice. No outcome enters them."""
        counts = np.bincount(
            self.log.action[self.has_choice[self.log.state]], minlength=self.log.n_actions
        )
        return counts / max(counts.sum(), 1)

    def tabulated(self, policy: StateFunction) -> StateFunction:
        """Return the policy as a table, where states are discrete."""
        is_final = self.log.has_features or isinstance(policy, Table) or reads_covariates(policy)
        return policy if is_final else Table(policy(self.all_states))

    def unit_sizes(self, units: Ints) -> Floats | None:
        """Return how much each unit counts in an estimate, or None where all count alike."""
        if self.windows is None:
            return None
        sizes = self.windows.numbers[units] / self.windows.mean_number
        if self.budget is None:
            return sizes
        # There is a row for each parameter, since the share treated is of the available decisions.
        available = self.budget.numbers[units] / self.windows.mean_number
        return np.stack([sizes, sizes, sizes, available, sizes], axis=-2)

    @cached_property
    def scale(self) -> RewardScale:
        work_out = partial(RewardScale, self.log, self.gamma, self.discounted, self.windows)
        return work_out() if self.windows else self.kept("scale", work_out)

    @cached_property
    def randomized(self) -> Bools:
        """The available actions to which the design gave a chance."""
        available = self.log.available
        if self.log.behavior is not None:
            return available & (self.log.behavior > 0)
        # Like the list of states, this describes the design. No outcome enters it.
        logged = (np.diff(self.graph.edges.pointer) > 0).reshape(available.shape)
        return np.where(logged.any(axis=1, keepdims=True), logged, available)

    @cached_property
    def step_weights(self) -> Floats:
        if not self.discounted:
            return np.ones(self.log.n_transitions)
        return self.kept("step weights", self._discounts)

    def _discounts(self) -> Floats:
        log, powers = self.log, self.gamma ** np.arange(float(self.log.n_steps))
        if log.step is None and len(powers) * log.n_episodes == log.n_transitions:
            return np.tile(powers, log.n_episodes)
        return powers[log.steps()]

    @property
    def balances(self) -> bool:
        """Whether training transitions are weighted by their rows' inverse propensities."""
        return self.log.propensity is not None and self.choices.weights_by_propensity

    @property
    def merges_comparator(self) -> bool:
        """Whether the comparator is a behavior that no table gives, so that actions are merged."""
        return self.baseline is None and self.log.behavior is None

    @property
    def solve_work(self) -> float:
        """Roughly what one refit costs, in transitions visited."""
        return (2_000.0 if self.log.n_states > structs.DENSE_STATES else 300.0) * (
            self.log.available.size
        )

    def block_work(self, schedule: Schedule) -> Floats:
        """Return the same for each block of an ordering, with its scores."""
        visited = 2 * schedule.stop - schedule.start - schedule.recent_start
        by_episode = self.log.n_transitions / self.log.n_episodes * self.windows_per_row
        return visited * by_episode + self.solve_work

    @property
    def windows_per_row(self) -> int:
        return min(self.windows.horizon, self.windows.last_start + 1) if self.windows else 1

    def row_factor(self, per_propensity: bool) -> Floats:
        """Return what multiplies the ratio in each row of the log, or nothing where that is 1."""
        if per_propensity:
            return self._weights_per_propensity
        return self.step_weights if self.discounted else _NONE

    @cached_property
    def _weights_per_propensity(self) -> Floats:
        assert self.log.propensity is not None
        return self.step_weights / self.log.propensity

    @cached_property
    def known_inverse_chances(self) -> Table:
        """It gives 1 / b where a table gives b, and else 1."""
        inverse, known = np.ones(self.log.available.shape), self.log.behavior
        return Table(
            inverse if known is None else np.divide(1.0, known, out=inverse, where=known > 0)
        )

    def rows(self, per_propensity: bool = False) -> structs.EpisodeRows:
        """Where the fit is balanced, the policy's score always divides by the propensity."""
        return self._propensity_rows if per_propensity or self.balances else self._plain_rows

    @cached_property
    def _plain_rows(self) -> structs.EpisodeRows:
        log, weights = self.log, self.step_weights if self.discounted else _NONE
        rows = (self.graph.edge, log.reward, self.scale.origin, weights, _NONE)
        return structs.EpisodeRows(log.offsets, log.first_state, *rows, self.baseline is not None)

    @cached_property
    def _propensity_rows(self) -> structs.EpisodeRows:
        assert self.log.propensity is not None
        return self._plain_rows._replace(
            step_weight=self.step_weights, inverse_propensity=1 / self.log.propensity
        )

    def blank_counts(self) -> structs.Counts:
        n_edges = len(self.graph.cell)
        edges, balanced = np.zeros((n_edges, 4)), np.zeros((n_edges * self.balances, 4))
        return structs.Counts(edges, balanced, np.zeros(self.log.n_states))

    def count(self, episodes: Ints, earlier: structs.Counts | None = None) -> structs.Counts:
        """Count these distinct episodes, on top of any earlier ones. Do not change the result."""
        if len(episodes) == self.log.n_episodes:
            return self.kept(f"counts {self.balances}", self._count_all)
        counts = self.blank_counts() if earlier is None else structs.Counts(*map(np.copy, earlier))
        add_counts(self.rows(), episodes, counts)
        return counts

    def _count_all(self) -> structs.Counts:
        counts, log = self.blank_counts(), self.log
        if self.graph.sums is None or self.discounted or self.balances:
            add_counts(self.rows(), self.all_episodes(), counts)
        else:
            counts.edges[:] = self.graph.sums
            counts.first[:] = np.bincount(log.first_state, minlength=log.n_states)
        return counts

    def blank_initial(self) -> structs.InitialDistribution:
        n_states = self.log.n_states
        given, group = self.given_start, self.start_groups
        if self.start == structs.POOLED:
            given, group = np.full(n_states, 1 / n_states), np.zeros(n_states, np.int64)
        probability, visit_weight, share, visits, value = np.zeros((5, n_states))
        if group is None:
            group = np.empty(0, np.int64)
        else:
            share = sum_by(group, given, n_states)
        return structs.InitialDistribution(
            self.start, given, group, probability, visit_weight, share, visits, value
        )

    def fitted_initial(self, counts: structs.Counts) -> structs.InitialDistribution:
        start = self.blank_initial()
        fit_initial(self.graph.edges.pointer, counts, start)
        return start

    def blank_solver(self) -> structs.Solver:
        return structs.blank_solver(len(self.graph.cell), *self.log.available.shape)

    def cell_totals(self, by_edge: Floats) -> Floats:
        """Sum a quantity over each cell's edges, into a states-by-actions table."""
        shape = self.log.available.shape
        return sum_by(self.graph.cell, by_edge, shape[0] * shape[1]).reshape(shape)

    def all_episodes(self) -> Ints:
        return np.arange(self.log.n_episodes, dtype=np.int64)
