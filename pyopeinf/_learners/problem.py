"""What is to be estimated, in the terms that learners and kernels need."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import add_counts, moments
from pyopeinf._learners.graph import Graph, edge_graph

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Problem:
    """A log with its discount, its step weights and its start law."""

    log: Log
    labels: Labels
    gamma: float
    discounted: bool = False
    start: int = structs.FIRST
    given_start: Floats = field(default_factory=lambda: _NONE)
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
        logged = (np.diff(self.graph.pointer) > 0).reshape(permitted.shape)
        return np.where(logged.any(axis=1, keepdims=True), logged, permitted)

    @cached_property
    def step_weights(self) -> Floats:
        if not self.discounted:
            return np.ones(self.log.n_transitions)
        steps = self.log.steps()
        return (self.gamma ** np.arange(steps.max() + 1.0))[steps]

    @cached_property
    def reward_moments(self) -> tuple[float, float]:
        """The rewards' mean and standard deviation."""
        if "moments" not in self.log.cache:
            self.log.cache["moments"] = moments(self.log.reward)
        return self.log.cache["moments"]

    @cached_property
    def horizon(self) -> float:
        """Roughly how many rewards a value adds up."""
        return 1 / (1 - self.gamma + self.gamma * self._ending)

    @cached_property
    def _ending(self) -> float:
        return float(np.mean(self.log.next_state < 0)) if self.graph.has_terminal else 0.0

    @cached_property
    def score_scale(self) -> float:
        """Roughly the spread of a score, from the rewards' spread and the sizes alone."""
        log, (mean, spread) = self.log, self.reward_moments
        n_steps = log.n_transitions / log.n_episodes
        if self.discounted and self.gamma < 1:
            n_steps = min(n_steps, (1 + self.gamma) / (1 - self.gamma))
        # Where episodes end at random, even a constant reward gives values that vary.
        from_ending = mean * self.horizon * np.sqrt(self._ending * (1 - self._ending))
        return float(np.hypot(spread, from_ending) * self.horizon / np.sqrt(n_steps))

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
        return self._propensity_walks if per_propensity else self._plain_walks

    @cached_property
    def _plain_walks(self) -> structs.Walks:
        log, weights = self.log, self.step_weights if self.discounted else _NONE
        edge = self.graph.edge
        return structs.Walks(log.offsets, log.first_state, edge, log.reward, weights, _NONE)

    @cached_property
    def _propensity_walks(self) -> structs.Walks:
        assert self.log.propensity is not None
        weights = self.step_weights
        return self._plain_walks._replace(
            step_weight=weights, target_weight=weights / self.log.propensity
        )

    def blank_counts(self) -> structs.Counts:
        return structs.blank_counts(len(self.graph.cell), self.log.n_states)

    def count(self, episodes: Ints) -> structs.Counts:
        counts = self.blank_counts()
        add_counts(self.walks(), episodes, counts)
        return counts

    def cell_totals(self, by_edge: Floats) -> Floats:
        """Sum a quantity over each cell's edges, into a states-by-actions table."""
        shape = self.log.permitted.shape
        return sum_by(self.graph.cell, by_edge, shape[0] * shape[1]).reshape(shape)

    def all_episodes(self) -> Ints:
        return np.arange(self.log.n_episodes, dtype=np.int64)
