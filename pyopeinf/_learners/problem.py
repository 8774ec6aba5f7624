"""What is to be estimated, in the terms that learners and kernels need."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import add_counts, count_outcomes, renumber
from pyopeinf._kernels.fused import Schedule
from pyopeinf._kernels.lanes import aligned_zeros
from pyopeinf._kernels.model import fit_initial
from pyopeinf._kernels.windows import WindowTable, blank_window_table
from pyopeinf._learners.reward_scale import RewardScale
from pyopeinf._learners.tree.search import TreeSpace
from pyopeinf._learners.windows import Windows
from pyopeinf._records.functions import StateFunction

Kept = TypeVar("Kept")

LARGE_CELLS = 2_000
"""Beyond so many, solves are most of a fit's work."""

_NONE = np.empty(0)
_SMALL_LOOKUP, _LARGEST_LOOKUP = 1 << 14, 1 << 20


@dataclass(frozen=True, eq=False)
class Graph:
    """See `_kernels.structs` for cells and edges."""

    edge: Ints  # of each transition
    cell: Ints  # of each edge
    edges: structs.Edges
    merged: structs.Edges  # with all actions as one
    has_terminal: bool
    has_censored: bool
    sums: Floats | None  # `Counts.edges` of all episodes without weights, where they came free


def edge_graph(log: Log) -> Graph:
    if "graph" not in log.cache:
        log.cache["graph"] = _build(log)
    return log.cache["graph"]


def _build(log: Log) -> Graph:
    n_cells, n_outcomes = log.available.size, log.n_states - UNSEEN
    sums = None
    if n_cells * n_outcomes <= min(_LARGEST_LOOKUP, _SMALL_LOOKUP + log.n_transitions):
        sums, edge = aligned_zeros(n_cells * n_outcomes, 4), np.empty(log.n_transitions, np.uint32)
        count_outcomes(log.state, log.action, log.next_state, log.reward, log.available, sums, edge)
        seen = sums[:, structs.COUNT] > 0
        renumber(edge, (seen.cumsum() - seen).astype(np.uint32))
        keys, sums = np.flatnonzero(seen), sums[seen]
    else:
        cells = log.state.astype(np.int64) * log.n_actions + log.action
        keys, inverse = np.unique(cells * n_outcomes + log.next_state - UNSEEN, return_inverse=True)
        edge = inverse.astype(np.uint32)
    cell, next_state = keys // n_outcomes, keys % n_outcomes + UNSEEN
    pointer, successor = np.searchsorted(cell, np.arange(n_cells + 1)), np.maximum(next_state, 0)
    ends, unseen = next_state == TERMINAL, next_state == UNSEEN
    kind = np.where(ends, structs.TERMINATED, np.where(unseen, structs.CENSORED, structs.OBSERVED))
    edges = structs.sparse_edges(pointer, successor, kind, log.n_states)
    merged = edges._replace(pointer=edges.pointer[:: log.n_actions].copy(), complete=False)
    return Graph(edge, cell, edges, merged, bool(ends.any()), bool(unseen.any()), sums)


@dataclass(frozen=True, eq=False)
class Problem:
    """A log with its discount, its step weights and its start law."""

    log: Log
    labels: Labels
    gamma: float
    """Of the process that is learned from. Where `learning_steps` replace it, a stand-in."""
    discounted: bool = False
    start: int = structs.FIRST
    given_start: Floats = field(default_factory=lambda: _NONE)
    start_groups: Ints | None = None
    """By state. Within a group, `given_start` is only a stand-in for the shares of the visits."""
    as_published: bool = False
    """Whether the fit is the paper's, which weights no training transition by its propensity."""
    plug_in: bool = False
    """Whether the estimate is the fitted model's own value, so that no score corrects the fit."""
    state_distribution: int = structs.EMPIRICAL_STATES
    in_sample: bool = False
    """Whether the ratio weights the very episodes that fit it, and so must match their counts."""
    learns: bool = True
    """Whether the policies to be judged were chosen by the episodes that fit their judge."""
    baseline: StateFunction | None = None
    """The policy to compare with, in place of the behavior."""
    windows: Windows | None = None
    """At a horizon, what a policy is judged on."""
    learning_steps: int = 0
    """Where no optimum is finite: the number of undiscounted rewards whose sum to maximize."""
    trees: TreeSpace | None = None
    """The trees among which a policy is learned. Without them, it may have any form."""
    cautions: set[str] = field(default_factory=set)
    """What learners have to say of their many fits. The estimator warns of each once."""

    def kept(self, name: str, work_out: Callable[[], Kept]) -> Kept:
        """Something of the log and its discounting alone, which the next fit may want too."""
        terms, found = (self.gamma, self.discounted), self.log.cache.get(name)
        if found is None or found[0] != terms:
            self.log.cache[name] = found = terms, work_out()
        return found[1]

    @cached_property
    def graph(self) -> Graph:
        return edge_graph(self.log)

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
        return self.log.propensity is not None and not self.as_published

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
        """The same for each block of an ordering, with its scores."""
        visited = 2 * schedule.stop - schedule.start - schedule.recent_start
        by_episode = self.log.n_transitions / self.log.n_episodes * self.windows_per_row
        return visited * by_episode + self.solve_work

    @property
    def windows_per_row(self) -> int:
        return min(self.windows.horizon, self.windows.last_start + 1) if self.windows else 1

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
        edges, balanced = aligned_zeros(n_edges, 4), np.zeros((n_edges * self.balances, 4))
        return structs.Counts(edges, balanced, np.zeros(self.log.n_states))

    def count(self, episodes: Ints) -> structs.Counts:
        """Of distinct episodes. The counts must not be changed, since those of all are kept."""
        if len(episodes) == self.log.n_episodes:
            return self.kept(f"counts {self.balances}", self._count_all)
        counts = self.blank_counts()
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
        law, pull, share, visits, value = np.zeros((5, n_states))
        if group is None:
            group = np.empty(0, np.int64)
        else:
            share = sum_by(group, given, n_states)
        return structs.InitialDistribution(
            self.start, given, group, law, pull, share, visits, value
        )

    def fitted_initial(self, counts: structs.Counts) -> structs.InitialDistribution:
        start = self.blank_initial()
        fit_initial(self.graph.edges.pointer, counts, start)
        return start

    def blank_solver(self) -> structs.Solver:
        return structs.blank_solver(len(self.graph.cell), *self.log.available.shape)

    def blank_window_table(self) -> WindowTable:
        """With 1 / b filled in, where a table gives b."""
        assert self.windows is not None
        inverse, known = np.ones(self.log.available.shape), self.log.behavior
        if known is not None:
            np.divide(1.0, known, out=inverse, where=known > 0)
        return blank_window_table(len(self.graph.cell), self.windows.rows, inverse)

    def cell_totals(self, by_edge: Floats) -> Floats:
        """Sum a quantity over each cell's edges, into a states-by-actions table."""
        shape = self.log.available.shape
        return sum_by(self.graph.cell, by_edge, shape[0] * shape[1]).reshape(shape)

    def all_episodes(self) -> Ints:
        return np.arange(self.log.n_episodes, dtype=np.int64)
