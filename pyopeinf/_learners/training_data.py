"""The episodes that an estimator lets a learner see."""

from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import TERMINAL, States
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem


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
    actions : (n,) integers
    rewards : (n,) floats
    terminal : (n,) booleans
        Where true, nothing follows, and the next state is a placeholder.
    weights : (n,) floats
        The weight of each step in the score: 1, or ``gamma ** t``.
    start_states, start_weights : States, floats
        The start law as a weighted sample. The weights are not normalized, so that those of
        several batches add up.
    """

    def __init__(self, problem: Problem, episodes: Ints, *, merged: bool = False) -> None:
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
        return States(log.state[self._rows], log.features[self._rows])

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
        codes = np.where(self.terminal, log.state[self._rows], log.next_state[self._rows])
        return States(codes, log.next_features[self._rows])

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
            return self._problem.given_start * self.n_episodes
        return np.ones(len(self.start_states))

    def allowed(self, states: States) -> Bools:
        """The actions that a learned policy may take in these states, as (len(states), A).

        They are those logged in the discrete state, or where none was, all that could have been.
        """
        return self._allowed[states.codes]

    @cached_property
    def _allowed(self) -> Bools:
        if self._merged:
            return np.ones((self.n_states, 1), dtype=np.bool_)
        logged = self._problem.cell_totals(self._counts.edges[:, structs.COUNT]) > 0
        return np.where(logged.any(axis=1, keepdims=True), logged, self._problem.choosable)

    @cached_property
    def _counts(self) -> structs.Counts:
        return self._problem.count(self._episodes)

    @cached_property
    def _rows(self) -> Ints:
        return self._problem.log.rows(self._episodes)
