"""The learner that is linear in a basis of the state."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._constants import estimation
from pyopeinf._data.log import States
from pyopeinf._data.values import listing
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.basis_layout import (
    Layout,
    check_size,
    choose_layout,
    place_basis,
    place_custom,
)
from pyopeinf._learners.linear.factored_ratio import (
    StateRows,
    solve_state_ratio,
    state_rows,
)
from pyopeinf._learners.linear.points import find_points
from pyopeinf._learners.linear.sample import Sample, sum_up
from pyopeinf._learners.linear.system import Solution, System, require_endings
from pyopeinf._learners.logit import Logit, fit_counts
from pyopeinf._learners.points import Points
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Capabilities, FactoredRatio, Nuisances
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._messages import message
from pyopeinf._options import check_count, check_flag, check_number
from pyopeinf._records.bases import Basis, LinearFunction, call_custom
from pyopeinf._records.functions import StateFunction, Table

Answer = TypeVar("Answer")

_WORK_PER_TRANSITION = 25.0
_SIZE_OPTIONS = {
    "bspline": ("degree", "n_knots", "interactions"),
    "polynomial": ("degree", "interactions"),
    "onehot": (),
}
_UNSTABLE = (
    "LinearLearner's Bellman equations were unstable or close to singular in at least one fit, "
    "which was redone with a larger ridge. That can bias the estimates. Use a smaller basis "
    "(degree, n_knots, interactions), a larger ridge or a smaller gamma."
)
_UNFACTORED = (
    "LinearLearner's equations for the ratio of the states were unstable in at least one fit, "
    "which used a ratio in the basis of the Q-function instead. That corrects none of its bias. "
    "Use a smaller basis or a smaller gamma."
)
_UNDETERMINED = (
    "LinearLearner's Bellman equations were singular in at least one fit: a policy needs a basis "
    "function that no training transition informs, so its value there was borrowed from the "
    "others. Use a ridge above 0, or a smaller basis."
)


@dataclass(frozen=True)
class LinearLearner:
    """Fits Q-functions, and a state density ratio, that are linear in a basis of the state.

    It is the default for continuous states. The optimal Q-function is the fixed point of fitted Q
    iteration, which NSAVE's refits on features approach until a step gains little. A policy's own
    Q-function comes from least-squares policy evaluation. Its ratio is
    ``rho(s) pi(a|s) / b(a|s)``, of which only the ratio of the states, rho, is in the basis. An
    unknown behavior b is cross-fitted by boosted trees, or else is a logit on the same basis.
    Results do not depend on the unit or origin of features or rewards.

    Parameters
    ----------
    basis : {"bspline", "polynomial", "onehot"} or callable
        B-splines with knots at quantiles of the training episodes, or polynomials: both are flat
        outside the training range, and come with an indicator of each discrete state.
        ``"onehot"`` is those indicators alone, for data without features. A function gets a frame
        of the state and feature columns, and returns a row of numbers for each state; a constant
        is added to them.
    degree : int, optional
        Of the splines or polynomials. By default 3, or less where there are few transitions.
    n_knots : int, optional
        Interior knots for each feature. By default they grow with the training transitions.
    interactions : bool, optional
        Whether the basis holds products across the features and the discrete state, or adds up a
        curve in each. By default it holds the products while they are few.
    ridge : float
        The ridge penalty, which shrinks towards a constant function, as a pseudo-count for each
        basis function. The constant itself is not shrunk.

    Warns
    -----
    ConditioningWarning
        Once in an estimator's ``fit``, if some equations were singular or needed a larger ridge.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, section 4.2.1.

    Shi, Zhang, Lu and Song (2022), Statistical inference of the value function for reinforcement
    learning in infinite-horizon settings. arXiv:2001.04515.

    Examples
    --------
    >>> LinearLearner("polynomial", degree=2).degree
    2
    """

    basis: str | Callable[[Any], Any] = "bspline"
    _: KW_ONLY
    degree: int | None = None
    n_knots: int | None = None
    interactions: bool | None = None
    ridge: float = 1.0

    def __post_init__(self) -> None:
        named = isinstance(self.basis, str) and self.basis in _SIZE_OPTIONS
        if not (named or callable(self.basis)):
            template = "basis must be {names} or a function, not {value!r}."
            raise DataError(message(template, names=listing(_SIZE_OPTIONS), value=self.basis))
        object.__setattr__(self, "ridge", check_number("ridge", self.ridge, low=0, high=1e9))
        for name in _SIZE_OPTIONS["bspline"]:
            if (value := getattr(self, name)) is None:
                continue
            if not (named and name in _SIZE_OPTIONS[str(self.basis)]):
                which = f"basis={self.basis!r}" if named else "a basis of your own"
                raise DataError(f"{name} has no meaning for {which}. Drop it.")
            is_flag = name == "interactions"
            value = check_flag(name, value) if is_flag else check_count(name, value, low=0)
            object.__setattr__(self, name, value)

    def fit(self, data: TrainingData) -> "LinearModel":
        """Place the basis on these episodes, and add up their transitions."""
        (basis, is_partial), points = self._basis(data), find_points(data)
        matrix = basis.expand(points.states)
        _share(basis, data, points, matrix)
        rows = state_rows(data, points) if is_partial else None
        return LinearModel(self, sum_up(data, points, basis, matrix), rows, data, data.n_episodes)

    def _basis(self, data: TrainingData) -> tuple[Basis, bool]:
        """Also return whether it may leave something out, as indicators of all states do not."""
        problem = data._problem
        if callable(self.basis):
            basis = place_custom(self.basis, problem.labels, data.states)
            check_size(basis(data.states[:1]).shape[1], problem.log)
            return basis, True
        layout = self._layout(problem, len(data.rewards) / data.n_actions)
        return place_basis(layout, data.states.features), bool(data.feature_names)

    def _capabilities(self) -> Capabilities:
        is_ours = type(self).fit is LinearLearner.fit and not callable(self.basis)
        return Capabilities(
            type(self).__name__,
            self._check_suits,
            runs_no_users_code=is_ours,
            checks_bias_at_once=True,
            releases_gil=is_ours,
            work_per_transition=_WORK_PER_TRANSITION,
            root_refits=estimation.LINEAR_ROOT_REFITS,
            solves_its_equations=True,
        )

    def _check_suits(self, problem: Problem) -> None:
        log = problem.log
        if callable(self.basis):
            some = States(log.state[:100], log.features[:100])
            check_size(1 + call_custom(self.basis, problem.labels, some).shape[1], log)
        else:
            self._layout(problem, log.n_transitions / log.n_actions)

    def _layout(self, problem: Problem, per_action: float) -> Layout:
        if self.basis == "onehot" and problem.log.has_features:
            raise DataError(
                "basis='onehot' would ignore the features "
                f"{listing(problem.labels.feature_columns)}. Use basis='bspline', which with "
                "degree=0 cuts them into bins."
            )
        sizes = (self.degree, self.n_knots, self.interactions)
        layout = choose_layout(problem.log, per_action, str(self.basis), *sizes)
        check_size(layout.n_columns, problem.log)
        return layout


class _Optimum(NamedTuple):
    q: Floats
    ridge: float  # the smallest that gave one...
    n_episodes: int  # ...when the smaller ones were last tried


class LinearModel:
    """A basis, placed on the first `n_placing` episodes of `data`, and the sums over them all."""

    def __init__(
        self,
        learner: LinearLearner,
        sample: Sample,
        rows: StateRows | None,
        data: TrainingData,
        n_placing: int,
    ) -> None:
        self._learner, self._basis, self._sample = learner, sample.basis, sample
        self._data, self._problem, self._n_placing = data, data._problem, n_placing
        self._rows = rows
        self._systems: dict[float, System] = {}
        self._last_optimum: _Optimum | None = None
        self._last_logit: Floats | None = None

    def update(self, data: TrainingData) -> "LinearModel":
        """Return a model with these episodes added, on the same basis unless they outgrow it."""
        episodes = np.concatenate([self._data._episodes, data._episodes])
        whole = data._whole
        if not np.array_equal(whole._episodes, episodes):
            whole = TrainingData(self._problem, episodes, merged=data._merged)
        if whole.n_episodes > estimation.BASIS_OUTGROWN * self._n_placing:
            return self._learner.fit(whole)
        log, points = self._problem.log, find_points(data)
        added = sum_up(data, points, self._basis, self._basis.expand(points.states))
        sample = self._sample.extended(added, log.n_transitions + 2 * log.n_episodes)
        rows = self._rows and self._rows.extended(
            state_rows(data, points), len(self._sample.states)
        )
        model = LinearModel(self._learner, sample, rows, whole, self._n_placing)
        model._last_optimum, model._last_logit = self._last_optimum, self._last_logit
        if rows is not None:
            self._basis.remember(whole.states, sample.stack.matrix, rows.here)
        return model

    def optimal_q(self) -> StateFunction:
        return self._optimal_q

    @cached_property
    def _optimal_q(self) -> StateFunction:
        allowed = self._data.allowed(self._sample.states)
        if (windows := self._problem.windows) is not None:
            barred = np.where(np.ascontiguousarray(allowed.T), 0.0, -np.inf)
            system = self._system(self._learner.ridge)
            best = system.induce(lambda q: (q + barred).max(axis=0), windows.horizon, windows.gamma)
            return LinearFunction(self._basis, best[0])
        last, least, n_tried = self._last_optimum, self._learner.ridge, self._data.n_episodes
        # Any policy may be evaluated, so a ridge that gave none waits for twice the episodes.
        if last and last.ridge > least and n_tried < 2 * last.n_episodes:
            least, n_tried = last.ridge, last.n_episodes
        problem = self._problem
        is_exact = problem.choices.converges_at_refits or problem.plug_in
        roughly = last is not None and problem.log.has_features and not is_exact
        q, ridge = self._with_least_ridge(
            lambda at: at.optimal_q(allowed, last and last.q, roughly=roughly), least
        )
        self._last_optimum = _Optimum(q, ridge, n_tried)
        return LinearFunction(self._basis, q)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        probabilities = policy(self._sample.states)
        solution, factored = self._solve(probabilities), self._factored_ratio(policy, probabilities)
        ratio = factored or LinearFunction(self._basis, solution.ratio)
        return Nuisances(LinearFunction(self._basis, solution.q), ratio)

    def cache_basis_at(self, data: TrainingData) -> None:
        """Expand the basis at these episodes' features, some of which it may have met."""
        if self._rows is None or not data.feature_names:
            return
        points = find_points(data)
        # The points begin with the decisions' own states, and NSAVE's with those it trained on.
        places, known = np.append(self._place_of_row[data._rows], -1), self._sample.stack.matrix
        n_met, matrix = np.argmax(places < 0), np.empty((len(points.states), known.shape[1]))
        known.take(places[:n_met], axis=0, out=matrix[:n_met], mode="clip")  # "raise" would copy
        self._basis.expand(points.states[n_met:], matrix[n_met:])
        _share(self._basis, data, points, matrix)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        value_of = partial(np.einsum, "an,an->n", policy(self._sample.states).T.copy())
        fitted = self._system(self._learner.ridge).induce(value_of, horizon, gamma)
        return [LinearFunction(self._basis, q) for q in fitted]

    def condition_number(self, policy: StateFunction) -> float:
        """Return that of the policy's Bellman equations, with the basis made orthonormal."""
        return float(np.linalg.cond(self._solve(policy(self._sample.states)).system))

    def _factored_ratio(self, policy: StateFunction, probabilities: Floats) -> FactoredRatio | None:
        rows, sample, problem = self._rows, self._sample, self._problem
        # One action has no odds to factor.
        if (
            rows is None
            or self._data.n_actions == 1
            or problem.plug_in
            or not problem.choices.factors_ratio
        ):
            return None
        gamma, ridge = problem.gamma, self._learner.ridge
        alpha = solve_state_ratio(sample, rows, probabilities, self._propensities, gamma, ridge)
        if alpha is None:
            self._problem.cautions.add(_UNFACTORED)
            return None
        return FactoredRatio(LinearFunction(self._basis, alpha[None]), policy, self._behavior)

    @cached_property
    def _place_of_row(self) -> Ints:
        """For each row of the log, its state's place in the sample, or -1 if it is not there."""
        assert self._rows is not None
        places = np.full(self._problem.log.n_transitions, -1)
        places[self._data._rows] = self._rows.here
        return places

    @cached_property
    def _behavior(self) -> StateFunction:
        log, rows = self._problem.log, self._rows
        assert rows is not None
        if log.behavior is not None:
            return Table(log.behavior)
        if log.propensity is not None:
            data = self._data  # only a learner that wraps this one may call it, so it waits
            return lambda states: data._mean_propensity(states)
        sample, possible = self._sample, self._problem.randomized
        n_actions, n_states = log.n_actions, len(sample.states)
        cells = rows.action.astype(np.int64) * n_states + rows.here
        counts = sum_by(cells, np.ones(len(cells)), n_actions * n_states).reshape(n_actions, -1)
        there = possible.take(sample.states.codes, axis=0)
        self._last_logit = fit_counts(sample.stack.matrix, counts, there, self._last_logit)
        return Logit(self._basis, self._last_logit, possible)

    @cached_property
    def _propensities(self) -> Floats:
        log, rows = self._problem.log, self._rows
        assert rows is not None
        if log.propensity is not None:
            return log.propensity[self._data._rows]
        return rows.taken(self._behavior(self._sample.states))

    def _solve(self, probabilities: Floats) -> Solution:
        flow, ridge = self._sample.flow(probabilities), self._learner.ridge
        solution, _ = self._with_least_ridge(lambda at: at.evaluate(probabilities, flow), ridge)
        if solution.undetermined:
            self._problem.cautions.add(_UNDETERMINED)
        return solution

    def _with_least_ridge(
        self, solve: Callable[[System], Answer | None], least: float
    ) -> tuple[Answer, float]:
        """Return the answer at the smallest ridge from `least` up that is sound, and that ridge."""
        gamma, sample = self._problem.gamma, self._sample
        require_endings(gamma, sample.n_terminal, sample.n_episodes)
        for ridge in self._ridges(least):
            if (answer := solve(self._system(ridge))) is not None:
                return answer, ridge
            self._problem.cautions.add(_UNSTABLE)
        raise ConvergenceError(
            f"LinearLearner's Bellman equations diverge at gamma={gamma}, even with a ridge of "
            f"{ridge:g}. Use a smaller gamma or a smaller basis."
        )

    def _system(self, ridge: float) -> System:
        if ridge not in self._systems:
            self._systems[ridge] = System(self._sample, self._problem.gamma, ridge)
        return self._systems[ridge]

    def _ridges(self, ridge: float) -> Iterator[float]:
        yield ridge
        # A ridge below 1 can pass the checks, yet be wild on other episodes. One beyond the
        # number of transitions would outweigh all of the data.
        while ridge < self._sample.n_transitions:
            ridge = max(4 * ridge, 1.0)
            yield ridge


def _share(basis: Basis, data: TrainingData, points: Points, matrix: Floats) -> None:
    """Let every function in the basis read the data's states from this matrix of the points."""
    basis.remember(points.states, matrix)
    basis.remember(data.states, matrix, points.here)
    basis.remember(data.next_states, matrix, points.ahead)
