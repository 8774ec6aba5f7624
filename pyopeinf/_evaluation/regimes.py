"""The deterministic policies that a trial could have followed, where actions differ by stage."""

from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Ints, first_true
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.unfollowed import all_decisions
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem


class Regimes:
    """A regime is an action for each discrete state."""

    def __init__(self, data: Episodes) -> None:
        self._problem = problem = Problem(all_decisions(data._log, data._labels), data._labels, 1.0)
        log = problem.log
        self._visits = np.bincount(log.state, minlength=log.n_states)
        possible = problem.possible & self._linked_actions()
        self.possible = np.where(self._visits[:, None] > 0, possible, log.available)
        """The actions that had a chance in each state."""
        self.is_restricted = bool((self.possible != log.available).any())
        self.is_free = self.possible.sum(axis=1) > 1
        """Whether a regime has a choice in each state."""
        if self.is_restricted:  # A state without decisions does not show which actions it has.
            self.is_free &= self._visits > 0

    def completed(self, wanted: Ints) -> Ints:
        """Replace each action that had no chance in its state by the first that had."""
        has_chance = self.possible[np.arange(len(wanted)), wanted]
        return np.where(has_chance, wanted, first_true(self.possible.T))

    def could_be_followed(self, wanted: Ints) -> bool:
        """Whether each action had a chance, in the states with a choice that the regime reaches."""
        regime = self.completed(wanted)
        impossible = (regime != wanted) & self.is_free
        return not (impossible.any() and (impossible & self.reached(regime)).any())

    def reached(self, regime: Ints) -> Bools:
        """Return the states to which the logged transitions lead from the first ones."""
        log, graph = self._problem.log, self._problem.graph
        state, action = np.divmod(graph.cell, log.n_actions)
        taken = (action == regime[state]) & (graph.edges.kind == structs.OBSERVED)
        state, successor = state[taken], graph.edges.successor[taken]
        reached = np.bincount(log.first_state, minlength=log.n_states) > 0
        while not reached[ahead := successor[reached[state]]].all():
            reached[ahead] = True
        return reached

    @cached_property
    def menus(self) -> list[Bools]:
        """The states with a choice, grouped by their sets of actions, the earliest group first."""
        log, free = self._problem.log, np.flatnonzero(self.is_free)
        kinds = np.unique(self.possible[free], axis=0, return_inverse=True)[1].ravel()
        groups = [np.isin(np.arange(log.n_states), free[kinds == k]) for k in np.unique(kinds)]
        steps = np.bincount(log.state, log.steps(), log.n_states)
        return sorted(groups, key=lambda one: steps[one].sum() / max(self._visits[one].sum(), 1))

    def _linked_actions(self) -> Bools:
        """Without a table of probabilities, a small trial still shows the actions of each stage.

        Two actions are linked if some state has both. A state can have only the actions that are
        linked to its own, directly or through others.
        """
        from scipy.sparse.csgraph import connected_components

        problem = self._problem
        if problem.log.behavior is not None:
            return problem.log.available
        logged = problem.randomized & (problem.has_choice & (self._visits > 0))[:, None]
        family = connected_components(logged.T @ logged, directed=False)[1]
        linked = logged @ (family[:, None] == family)
        # Where no state shows two actions, nothing says which belong together.
        is_telling = logged @ (np.bincount(family)[family] > 1)
        return linked | ~is_telling[:, None]
