"""The episodes that an estimator lets a learner see."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants.linear import WEIGHT_LOGIT_ROWS
from pyopeinf._data.log import TERMINAL, States
from pyopeinf._jobs.caching import cached_property
from pyopeinf._kernels import structs
from pyopeinf._kernels.terms import Rows
from pyopeinf._learners.basis_layout import choose_layout, place_basis
from pyopeinf._learners.imputation import donor_rows, reweighted_counts
from pyopeinf._learners.logit import Logit, fit_behavior
from pyopeinf._learners.points import Points, continuous_points, decision_points
from pyopeinf._learners.problem import Problem
from pyopeinf._records.bases import Basis


class TrainingData:
    """Some of the episodes, as n transitions. Estimators build it; learners read it.

    Every array is a copy, made on first use.

    Attributes
    ----------
    gamma : float
    n_states, n_actions, n_episodes : int
        ``n_states`` counts the discrete states. ``n_actions`` is 1 when the learner is asked
        for the behavior policy's value without a known behavior: the actions are then merged.
    feature_names : tuple of str
    episodes : (n_episodes,) integers
        The episodes' positions among all episodes.
    states, next_states : States
        Where no row followed a decision that was not terminal, the next state is borrowed from
        the most similar training transition.
    actions : (n,) integers
    rewards : (n,) floats
    terminal : (n,) booleans
        Where true, nothing follows, and the next state is a placeholder.
    weights : (n,) floats
        The weight of each step in the score: 1, or ``gamma ** t``.
    start_states, start_weights : States, floats
        The initial distribution as a weighted sample. The weights are not normalized, so that
        those of several batches add up.
    """

    def __init__(
        self,
        problem: Problem,
        episodes: Ints,
        *,
        merged: bool = False,
        whole: "TrainingData | None" = None,
    ) -> None:
        """`whole` holds all the training episodes, where these are an addition to a fit."""
        self._addition_to = whole
        self._carried: dict[Any, Any] = {}  # from a learner's last fit in the same ordering
        self._counted: tuple[int, structs.Counts | None] = (0, None)  # of its first episodes
        self._problem = problem
        self._episodes = episodes
        self._merged = merged
        self.gamma = problem.gamma
        self.n_states = problem.log.n_states
        self.n_actions = 1 if merged else problem.log.n_actions
        self.n_episodes = len(episodes)
        self.feature_names = problem.labels.feature_columns

    @cached_property
    def episodes(self) -> Ints:
        return self._episodes.copy()

    @cached_property
    def states(self) -> States:
        log = self._problem.log
        return States(log.state[self._rows], log.features.take(self._rows, axis=0))

    @cached_property
    def actions(self) -> Ints:
        actions = self._problem.log.action[self._rows]
        return np.zeros_like(actions) if self._merged else actions

    @cached_property
    def rewards(self) -> Floats:
        return self._problem.log.reward[self._rows]

    @cached_property
    def terminal(self) -> Bools:
        return self._problem.log.next_state[self._rows] == TERMINAL

    @cached_property
    def next_states(self) -> States:
        log = self._problem.log
        rows = self._rows
        if self._problem.graph.has_censored:
            rows = donor_rows(
                log, rows, self._whole._rows, self._problem.seen_weight, merged=self._merged
            )
        codes = np.where(log.next_state[rows] < 0, log.state[rows], log.next_state[rows])
        return States(codes, log.next_features.take(rows, axis=0))

    @cached_property
    def weights(self) -> Floats:
        return self._problem.step_weights[self._rows]

    @cached_property
    def start_states(self) -> States:
        log = self._problem.log
        if self._problem.start == structs.FIRST:
            return States(log.first_state[self._episodes], log.first_features[self._episodes])
        return self.states if self._problem.start == structs.POOLED else log.all_states()

    @cached_property
    def start_weights(self) -> Floats:
        if self._problem.start == structs.GIVEN:
            return self._whole._initial.probability * self.n_episodes
        return np.ones(len(self.start_states))

    def allowed(self, states: States) -> Bools:
        """The actions that a learned policy may take in these states, as (len(states), A).

        They are those logged in the discrete state, or where none was, all that could have been.
        """
        return self._allowed.take(states.codes, axis=0)

    @cached_property
    def _allowed(self) -> Bools:
        if self._merged:
            return np.ones((self.n_states, 1), dtype=np.bool_)
        logged = self._cell_counts > 0
        return np.where(logged.any(axis=1, keepdims=True), logged, self._problem.randomized)

    def _continue_from(self, earlier: "TrainingData") -> None:
        """Take over what was worked out for the first of these episodes."""
        self._carried = dict(earlier._carried)
        if "_plain_counts" in vars(earlier):
            self._counted = earlier.n_episodes, earlier._plain_counts

    @cached_property
    def _points(self) -> Points:
        log, rows = self._problem.log, self._rows
        if self._problem.by_decision:
            return self._decision_points
        if log.has_features:
            return self._continuous_points
        ahead, first = np.maximum(log.next_state[rows], 0), log.first_state[self._episodes]
        return Points(self._problem.all_states, log.state[rows], ahead, first)

    @cached_property
    def _continuous_points(self) -> Points:
        return continuous_points(self.states, self.next_states, self.start_states)

    @cached_property
    def _decision_points(self) -> Points:
        return decision_points(self._problem.log, self._rows, self._problem.linked[self._rows])

    @cached_property
    def _for_kernels(self) -> Rows:
        log, points = self._problem.log, self._points
        ahead = (
            np.where(self.terminal, -1, points.ahead)
            if self._problem.graph.has_terminal
            else points.ahead
        )
        return Rows(self._rows, points.here, ahead, log.action, log.reward)

    @cached_property
    def _initial_sample(self) -> tuple[States, Floats]:
        """The initial distribution, as some states and their probabilities."""
        if not self.feature_names:
            return self._problem.all_states, self._initial.probability
        return self.start_states, self.start_weights / self.start_weights.sum()

    @property
    def _whole(self) -> "TrainingData":
        return self._addition_to or self

    @cached_property
    def _initial(self) -> structs.InitialDistribution:
        return self._problem.fitted_initial(self._counts)

    @cached_property
    def _default_basis(self) -> Basis:
        per_action = len(self._rows) / self._problem.log.n_actions
        layout = choose_layout(self._problem.log, per_action, "bspline", None, None, None)
        return place_basis(layout, self.states.features)

    @cached_property
    def _mean_propensity(self) -> Callable[[States], Floats]:
        """It gives bbar(a|s): a row's weight bbar / b has mean 1 in each discrete cell."""
        problem, log = self._problem, self._problem.log
        count = self._cell_counts
        chances: Callable[[States], Floats]
        if log.has_features:
            chances, total = self._logged_chances()
        else:
            uniform = np.full(count.shape, 1 / log.n_actions)
            total = problem.cell_totals(self._counts.balanced[:, structs.COUNT]) * uniform

            def chances(states: States) -> Floats:
                return uniform[states.codes]

        scale = np.divide(count, total, out=np.ones(count.shape), where=total > 0)
        return lambda states: chances(states) * scale.take(states.codes, axis=0)

    def _logged_chances(self) -> tuple[Logit, Floats]:
        """Fit a logit of the action, and sum its chances over the rows' own, by discrete cell.

        Any function of the state and action would do in a weight. So an ordering keeps its logit
        until the transitions have doubled, and a large log gives it only a sample.
        """
        log, n_rows = self._problem.log, len(self._rows)
        assert log.propensity is not None
        logit, n_fitted, n_summed, total = self._carried.get("chances", (None, 0, 0, 0.0))
        enough = WEIGHT_LOGIT_ROWS * log.n_actions
        if logit is None or (n_rows > 2 * n_fitted and n_fitted < enough):
            some: Ints | slice = slice(None)
            if n_rows > enough:
                some = np.random.default_rng(0).choice(n_rows, enough, replace=False)
            states = self.states if n_rows <= enough else self.states[some]
            possible = self._problem.randomized
            logit = fit_behavior(self._default_basis, states, self.actions[some], possible)
            n_fitted, n_summed, total = n_rows, 0, 0.0
        states, actions = (
            self.states[n_summed:] if n_summed else self.states,
            self.actions[n_summed:],
        )
        taken = logit(states)[np.arange(len(actions)), actions]
        cells = states.codes.astype(np.int64) * log.n_actions + actions
        added = sum_by(cells, taken / log.propensity[self._rows[n_summed:]], log.available.size)
        total = total + added.reshape(log.available.shape)
        self._carried["chances"] = logit, n_fitted, n_rows, total
        return logit, total

    @cached_property
    def _balance(self) -> Floats:
        """Each transition's weight in a fit, so that the model is that of the state alone."""
        log = self._problem.log
        if self._merged or not self._problem.balances:
            return np.ones(len(self._rows))
        assert log.propensity is not None
        mean = self._whole._mean_propensity(self.states)
        return mean[np.arange(len(mean)), self.actions] / log.propensity[self._rows]

    @cached_property
    def _counts(self) -> structs.Counts:
        if self._problem.seen_weight is None:
            return self._plain_counts
        return reweighted_counts(self._problem, self._rows, self._plain_counts)

    @cached_property
    def _plain_counts(self) -> structs.Counts:
        n_counted, counts = self._counted
        return self._problem.count(self._episodes[n_counted:], counts)

    @cached_property
    def _cell_counts(self) -> Floats:
        return self._problem.cell_totals(self._counts.edges[:, structs.COUNT])

    def _by_episode(self, terms: Floats) -> Floats:
        """Sum a term for each transition over each episode."""
        return sum_by(self._episode_of_row, terms, self.n_episodes)

    @cached_property
    def _episode_of_row(self) -> Ints:
        return np.arange(self.n_episodes).repeat(self._problem.lengths[self._episodes])

    @cached_property
    def _rows(self) -> Ints:
        return self._problem.log.rows(self._episodes)
