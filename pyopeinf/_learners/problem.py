"""What is to be estimated, in the terms that learners and kernels need."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import add_counts, sum_rewards
from pyopeinf._kernels.start import fit_start
from pyopeinf._learners.graph import Graph, edge_graph

_NONE = np.empty(0)


class Spread(NamedTuple):
    """What the rewards and the sizes of some episodes suggest, before any fit."""

    mean: Floats
    sd: Floats
    horizon: Floats  # roughly how many rewards a value adds up
    score_scale: Floats  # roughly the standard deviation of a score


@dataclass(frozen=True, eq=False)
class Problem:
    """A log with its discount, its step weights and its start law."""

    log: Log
    labels: Labels
    gamma: float
    discounted: bool = False
    start: int = structs.FIRST
    given_start: Floats = field(default_factory=lambda: _NONE)
    start_groups: Ints | None = None
    """By state. Within a group, `given_start` is only a stand-in for the shares of the visits."""
    as_published: bool = False
    """Whether the fit is the paper's, which weights no training transition by its propensity."""
    plug_in: bool = False
    """Whether the estimate is the fitted model's own value, so that no score corrects the fit."""
    state_law: int = structs.EMPIRICAL_LAW
    in_sample: bool = False
    """Whether the ratio weights the very episodes that fit it, and so must match their counts."""
    cautions: set[str] = field(default_factory=set)
    """What learners have to say of their many fits. The estimator warns of each once."""

    @cached_property
    def graph(self) -> Graph:
        return edge_graph(self.log)

    @cached_property
    def choosable(self) -> Bools:
        """What a learned policy may do in a state that its training episodes never show."""
        permitted = self.log.permitted
        if self.log.behavior is not None:
            return permitted & (self.log.behavior > 0)
        # Like the list of states, this describes the design. No outcome enters it.
        logged = (np.diff(self.graph.edges.pointer) > 0).reshape(permitted.shape)
        return np.where(logged.any(axis=1, keepdims=True), logged, permitted)

    @cached_property
    def step_weights(self) -> Floats:
        if not self.discounted:
            return np.ones(self.log.n_transitions)
        steps = self.log.steps()
        return (self.gamma ** np.arange(steps.max() + 1.0))[steps]

    @property
    def balances(self) -> bool:
        """Whether training transitions are weighted by their rows' inverse propensities."""
        return self.log.propensity is not None and not self.as_published

    @property
    def origin(self) -> float:
        """A reward from which the others are counted, so that their level costs no digits."""
        return float(self.log.reward[0])

    @cached_property
    def episode_totals(self) -> Floats:
        """(N, 5): 1, the length, whether it ends, and sums of reward - origin and its square."""
        log = self.log
        if "totals" not in log.cache:
            sums, lengths = np.empty((log.n_episodes, 2)), log.lengths()
            sum_rewards(log.offsets, log.reward, self.origin, sums)
            ends = (lengths > 0) & (log.next_state[log.offsets[1:] - 1] == TERMINAL)
            log.cache["totals"] = np.column_stack([np.ones(log.n_episodes), lengths, ends, sums])
        return log.cache["totals"]

    @cached_property
    def _overall(self) -> "Spread":
        return self.spread(np.einsum("nk->k", self.episode_totals))

    @property
    def reward_moments(self) -> tuple[float, float]:
        """The rewards' mean and standard deviation."""
        return float(self._overall.mean), float(self._overall.sd)

    @cached_property
    def reward_range(self) -> tuple[float, float]:
        if "range" not in self.log.cache:
            self.log.cache["range"] = float(self.log.reward.min()), float(self.log.reward.max())
        return self.log.cache["range"]

    @property
    def horizon(self) -> float:
        """Roughly how many rewards a value adds up."""
        return float(self._overall.horizon)

    @property
    def score_scale(self) -> float:
        return float(self._overall.score_scale)

    def past_score_scales(self, order: Ints, stops: Ints) -> Floats:
        """For each stop, the scale that the episodes before it in this ordering suggest."""
        totals = self.episode_totals.take(order[: stops[-1]], axis=0)
        by_block = np.add.reduceat(totals, np.r_[0, stops[:-1]], axis=0)
        return self.spread(np.cumsum(by_block, axis=0).T).score_scale

    def spread(self, totals: Floats) -> "Spread":
        """From sums of `episode_totals` over some episodes, on the first axis."""
        n_episodes, n_rows, n_ends, shift, squares = totals
        ending, shift = n_ends / n_rows, shift / n_rows
        variance = squares / n_rows - shift**2
        sd = np.sqrt(np.where(variance > 1e-12 * shift**2, variance, 0.0))
        horizon = 1 / (1 - self.gamma + self.gamma * np.maximum(n_ends, self.gamma == 1) / n_rows)
        n_steps = n_rows / n_episodes
        if self.discounted and self.gamma < 1:
            n_steps = np.minimum(n_steps, (1 + self.gamma) / (1 - self.gamma))
        # Where episodes end at random, even a constant reward gives values that vary.
        from_ending = (self.origin + shift) * horizon * np.sqrt(ending * (1 - ending))
        scale = np.hypot(sd, from_ending) * horizon / np.sqrt(n_steps)
        return Spread(self.origin + shift, sd, horizon, scale)

    @cached_property
    def rounding(self) -> float:
        """Scores closer than this differ by rounding error alone."""
        mean, spread = self.reward_moments
        return (1e-13 if spread else 1e-8) * (abs(mean) + spread) * self.horizon or 1e-100

    @property
    def solve_work(self) -> float:
        """Roughly what one refit costs, in transitions visited."""
        return (2_000.0 if self.log.n_states > structs.DENSE_STATES else 300.0) * (
            self.log.permitted.size
        )

    @property
    def behavior_source(self) -> str:
        if self.log.behavior is not None:
            return "known"
        return "estimated" if self.log.propensity is None else "known by row"

    def walks(self, per_propensity: bool = False) -> structs.Walks:
        """Where the fit is balanced, the policy's score always divides by the propensity."""
        return self._propensity_walks if per_propensity or self.balances else self._plain_walks

    @cached_property
    def _plain_walks(self) -> structs.Walks:
        log, weights = self.log, self.step_weights if self.discounted else _NONE
        rows = (self.graph.edge, log.reward, self.origin, weights, _NONE)
        return structs.Walks(log.offsets, log.first_state, *rows)

    @cached_property
    def _propensity_walks(self) -> structs.Walks:
        assert self.log.propensity is not None
        return self._plain_walks._replace(
            step_weight=self.step_weights, inverse_propensity=1 / self.log.propensity
        )

    def blank_counts(self) -> structs.Counts:
        n_edges = len(self.graph.cell)
        edges, balanced = np.zeros((n_edges, 4)), np.zeros((n_edges * self.balances, 4))
        return structs.Counts(edges, balanced, np.zeros(self.log.n_states))

    def count(self, episodes: Ints) -> structs.Counts:
        """Of distinct episodes. The counts must not be changed, since those of all are kept."""
        key = f"counts {self.discounted and self.gamma} {self.balances}"
        if len(episodes) == self.log.n_episodes and key in self.log.cache:
            return self.log.cache[key]
        counts = self.blank_counts()
        if len(episodes) == self.log.n_episodes:
            add_counts(self.walks(), self.all_episodes(), counts)
            self.log.cache[key] = counts
        else:
            add_counts(self.walks(), episodes, counts)
        return counts

    def blank_start(self) -> structs.Start:
        n_states = self.log.n_states
        given, group = self.given_start, self.start_groups
        if self.start == structs.POOLED:
            given, group = np.full(n_states, 1 / n_states), np.zeros(n_states, np.int64)
        law, pull, share, visits, value = np.zeros((5, n_states))
        if group is None:
            group = np.empty(0, np.int64)
        else:
            share = sum_by(group, given, n_states)
        return structs.Start(self.start, given, group, law, pull, share, visits, value)

    def fitted_start(self, counts: structs.Counts) -> structs.Start:
        start = self.blank_start()
        fit_start(self.graph.edges.pointer, counts, start)
        return start

    def blank_solver(self) -> structs.Solver:
        return structs.blank_solver(len(self.graph.cell), *self.log.permitted.shape)

    def cell_totals(self, by_edge: Floats) -> Floats:
        """Sum a quantity over each cell's edges, into a states-by-actions table."""
        shape = self.log.permitted.shape
        return sum_by(self.graph.cell, by_edge, shape[0] * shape[1]).reshape(shape)

    def all_episodes(self) -> Ints:
        return np.arange(self.log.n_episodes, dtype=np.int64)
