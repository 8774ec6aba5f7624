"""The learner that fits Q-functions with a scikit-learn regressor."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._constants import estimation
from pyopeinf._data.indicators import Indicators
from pyopeinf._data.log import States
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._learners.linear.learner import LinearLearner
from pyopeinf._learners.linear.system import Bounds, require_endings
from pyopeinf._learners.protocol import Capabilities, Nuisances
from pyopeinf._learners.sklearn_models import check_model, fit_regressor, takes_weights
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._messages import message
from pyopeinf._options import check_count, check_number
from pyopeinf._records.functions import StateFunction


@dataclass(frozen=True)
class RegressorLearner:
    """Fitted Q iteration and evaluation by any scikit-learn regressor, with a linear ratio.

    Each action gets its own clone of the regressor, which sees the standardized features and an
    indicator of each discrete state. Every iteration fits them again, so this learner is slow:
    lower the estimator's ``n_repeats``, and raise NSAVE's ``refit_every``.

    Parameters
    ----------
    regressor : scikit-learn regressor, pipeline or other meta-estimator
        It is cloned, and never changed.
    ratio : LinearLearner
        The learner of the ratio, by default ``LinearLearner()``.
    max_iterations : int
        Reaching this limit without convergence gives a `ConditioningWarning`.
    tolerance : float
        The iteration has converged when it moves the regression targets by less than this share of
        their spread, or when they only fluctuate around a fixed point, as they do with trees.
    seed : int
        This replaces every ``random_state`` that is None, also in inner models and splitters.

    Examples
    --------
    >>> from sklearn.ensemble import ExtraTreesRegressor
    >>> learner = RegressorLearner(ExtraTreesRegressor(30, min_samples_leaf=20))
    """

    regressor: Any
    _: KW_ONLY
    ratio: LinearLearner = field(default_factory=LinearLearner)
    max_iterations: int = 200
    tolerance: float = 1e-3
    seed: int = 0

    def __post_init__(self) -> None:
        check_model("regressor", self.regressor, "regressor")
        if not isinstance(self.ratio, LinearLearner):
            raise DataError(
                message("ratio must be a LinearLearner, not {value!r}.", value=self.ratio)
            )
        checked = {
            "max_iterations": check_count("max_iterations", self.max_iterations, low=1),
            "tolerance": check_number("tolerance", self.tolerance, low=0, high=1),
            "seed": check_count("seed", self.seed, low=0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def fit(self, data: TrainingData) -> "RegressorModel":
        """Keep these episodes: the regressions depend on the policy, so they wait for one."""
        return RegressorModel(self, data)

    def _capabilities(self) -> Capabilities:
        return Capabilities(type(self).__name__, self.ratio._check_suits)


@dataclass(frozen=True, eq=False)
class Inputs:
    """States as a regressor's matrix."""

    center: Floats
    scale: Floats
    n_indicators: int
    labels: Indicators

    def __call__(self, states: States) -> Floats:
        indicators = states.codes[:, None] == np.arange(self.n_indicators)
        numbers = (self.labels.numbers(states.features) - self.center) / self.scale
        return np.hstack([numbers, indicators, self.labels(states.features)])


@dataclass(frozen=True, eq=False)
class RegressedFunction:
    """For each action, a regressor of standardized targets or a constant."""

    inputs: Inputs
    regressors: tuple[Any, ...]
    scale: float
    level: float = 0.0
    calls_users_code: ClassVar[bool] = False  # the regressors are our own fitted clones

    def __call__(self, states: States) -> Floats:
        inputs, values = self.inputs(states), np.empty((len(states), len(self.regressors)))
        for a, fitted in enumerate(self.regressors if len(states) else ()):
            values[:, a] = fitted if isinstance(fitted, float) else np.ravel(fitted.predict(inputs))
        return self.level + self.scale * values


class RegressorModel:
    def __init__(self, learner: RegressorLearner, data: TrainingData) -> None:
        self._learner, self._data = learner, data
        self._linear = learner.ratio.fit(data)
        labels = Indicators.of(data._problem.log, data.states.features)
        features = labels.numbers(data.states.features)
        scale = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), 1.0)
        n_indicators = data.n_states if data.n_states > 1 or not data.feature_names else 0
        self._inputs = Inputs(features.mean(axis=0), scale, n_indicators, labels)
        matrix = self._inputs(data.states)
        self._rows: list[Ints] = [np.flatnonzero(data.actions == a) for a in range(data.n_actions)]
        self._weighted = data._problem.balances and data.n_actions > 1
        if self._weighted and not takes_weights(learner.regressor):
            self._weighted = False
            self._rows = [_resampled(rows, data._balance[rows]) for rows in self._rows]
        self._matrices = [matrix[rows] for rows in self._rows]
        self._counted = data._balance  # how much each transition counts in the regressions
        if not self._weighted:
            self._counted = sum_by(np.concatenate(self._rows), np.ones(len(matrix)), len(matrix))

    def optimal_q(self) -> StateFunction:
        allowed = self._data.allowed(self._data.next_states)

        def best(q: Floats) -> Floats:
            return np.where(allowed, q, -np.inf).max(axis=1)

        if (windows := self._data._problem.windows) is not None:
            return self._backwards(best, windows.horizon, windows.gamma)[0]
        return self._iterate(best)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        probabilities = policy(self._data.next_states)
        q = self._iterate(lambda q: np.einsum("na,na->n", probabilities, q))
        return Nuisances(q, self._linear.evaluate(policy).ratio)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        value_of = partial(np.einsum, "na,na->n", policy(self._data.next_states))
        return self._backwards(value_of, horizon, gamma)

    def _backwards(
        self, value_of: Callable[[Floats], Floats], n_steps: int, gamma: float
    ) -> list[StateFunction]:
        """Q with n_steps, n_steps - 1, ... 1 rewards to come."""
        data, targets = self._data, self._data.rewards
        fitted: list[StateFunction] = []
        for _ in range(n_steps):
            q, mean_fit = self._regress(targets)
            q = replace(q, level=float(np.average(targets, weights=self._counted) - mean_fit))
            targets = data.rewards + gamma * ~data.terminal * value_of(q(data.next_states))
            fitted.append(q)
        return fitted[::-1]

    def _iterate(self, value_of: Callable[[Floats], Floats]) -> RegressedFunction:
        data, learner = self._data, self._learner
        onward = data.gamma * ~data.terminal
        ending = float(np.average(data.terminal, weights=self._counted))
        bounds = Bounds(data.gamma, (data.rewards.min(), data.rewards.max()), ending)
        require_endings(data.gamma, ending, data.n_episodes)
        targets, last_move = data.rewards, np.zeros(len(data.rewards))
        for _ in range(learner.max_iterations):
            q, mean_fit = self._regress(targets)
            ahead = value_of(q(data.next_states))
            # The level converges slowest, so it is solved for: the mean residual becomes 0.
            mean_target = np.average(data.rewards + onward * ahead, weights=self._counted)
            level = (mean_target - mean_fit) / bounds.pace
            q, ahead = replace(q, level=float(level)), ahead + level
            if not bounds.hold(ahead[~data.terminal]):
                raise ConvergenceError(
                    f"Fitted Q iteration with {type(learner.regressor).__name__} diverges at "
                    f"gamma={data.gamma}. Use a regressor that averages its targets, such as a "
                    "forest or nearest neighbors, or more regularization, or a smaller gamma."
                )
            move = data.rewards + onward * ahead - targets
            targets, move = targets + move, move - move.mean()
            if _settled(move, last_move, targets.std(), learner.tolerance, bounds.rounding):
                return q
            last_move = move
        data._problem.cautions.add(
            f"Fitted Q iteration with {type(learner.regressor).__name__} had not settled after "
            f"max_iterations={learner.max_iterations} in at least one fit. That can bias the "
            "estimates. Raise max_iterations, or use a smoother regressor."
        )
        return q

    def _regress(self, targets: Floats) -> tuple[RegressedFunction, float]:
        """The regression of the centered targets, and its mean over the transitions."""
        scale = float(targets.std()) or 1.0
        standard = (targets - targets.mean()) / scale
        regressors, total = [], 0.0
        for rows, matrix in zip(self._rows, self._matrices, strict=True):
            weights = self._counted[rows] if self._weighted else np.ones(len(rows))
            if len(rows) < estimation.REGRESSOR_FEWEST_ROWS:
                regressors.append(float(weights @ standard[rows] / (weights.sum() or 1.0)))
                total += float(weights @ standard[rows])
            else:
                learner, given = self._learner, weights if self._weighted else None
                regressor = fit_regressor(
                    learner.regressor, matrix, standard[rows], given, learner.seed
                )
                regressors.append(regressor)
                total += float(weights @ np.ravel(regressor.predict(matrix)))
        mean = scale * total / self._counted.sum()
        return RegressedFunction(self._inputs, tuple(regressors), scale), mean


def _resampled(rows: Ints, weights: Floats) -> Ints:
    """As many rows, each repeated in proportion to its weight: systematic resampling."""
    points = (np.arange(len(rows)) + 0.5) * weights.sum() / max(len(rows), 1)
    return rows[np.searchsorted(np.cumsum(weights), points)]


def _settled(move: Floats, last: Floats, spread: float, tolerance: float, rounding: float) -> bool:
    size = move.std()
    if size <= tolerance * spread + rounding:
        return True
    # Moves that undo each other and no longer shrink are the regressor's own noise.
    return bool(
        move @ last < 0
        and 0.95 * last.std() <= size <= estimation.REGRESSOR_LARGEST_JITTER * spread
    )
