"""The estimand at a horizon: the expected sum of the next H rewards, over all windows.

A window's term belongs to the decision at which it starts. `_kernels.terms` states it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import estimation
from pyopeinf._data.log import States
from pyopeinf._errors import DataError
from pyopeinf._evaluation.censoring import UNCENSORED
from pyopeinf._evaluation.missing.completion import Completion
from pyopeinf._evaluation.training import Fit, FittedPolicy, Terms, Training
from pyopeinf._jobs.caching import cached_property
from pyopeinf._kernels.terms import Tables, window_terms
from pyopeinf._learners.default import learner_of_states
from pyopeinf._learners.logit import fit_behavior
from pyopeinf._learners.pooled.behavior import fit_pooled_behavior
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.protocol import Nuisances, OptionalMethods
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.tree_iteration import tree_from_residuals
from pyopeinf._learners.windows import Step, Windows
from pyopeinf._records.functions import StateFunction, Table


@dataclass(frozen=True, eq=False)
class _Odds:
    policy: StateFunction
    inverse_chances: StateFunction

    def __call__(self, states: States) -> Floats:
        return self.policy(states) * self.inverse_chances(states)


class AtHorizon(Training):
    """A policy's nuisances are its Q after each step, and its odds pi / b at one decision."""

    uses_default_q = False

    @property
    def windows(self) -> Windows:
        assert self.problem.windows is not None
        return self.problem.windows

    @property
    def gamma(self) -> float:  # type: ignore[override]
        return self.windows.gamma

    def learn_policy(self, beta: float | None = None) -> StateFunction:
        trees, data = self.problem.trees, self.data
        if trees is None or self.fit.methods.optimal_q_and_residuals is None:
            return super().learn_policy(beta)
        q, residuals = self.doubly_robust_parts()
        if self.windows.among is not None and self.windows.horizon == 1:
            counts = self.windows.among[data._rows]  # A tree has no questions to spare for others.
            q, residuals = q * counts[:, None], residuals * counts
        return tree_from_residuals(trees, data, q, residuals)

    @property
    def to_learn(self) -> "AtHorizon":
        """The fit from which a policy is learned."""
        return self

    def doubly_robust_parts(self) -> tuple[Floats, Floats]:
        """Return the optimal Q at each training decision, and its residual over its chance.

        A model that gives no residuals of its own must be for one decision.
        """
        data, (states, here, *_) = self.data, self.data._points
        if fitted := self.fit.methods.optimal_q_and_residuals:
            q, residuals = fitted()
        else:
            q = self.greedy_policy().q(states)[here]
            residuals = data.rewards - q[np.arange(len(q)), data.actions]
        inverse = self._inverse_chances(states)[here, data.actions]
        if self.problem.log.propensity is not None:
            inverse /= self.problem.log.propensity[data._rows]
        return q, residuals * np.minimum(inverse, 1 / estimation.TREE_LEAST_CHANCE)

    def to_score(self, episodes: Ints) -> TrainingData:
        rows = super().to_score(episodes)
        if self._pools_behavior:
            design_of(self.problem).at(rows)
        return rows

    def terms(self, fitted: FittedPolicy, rows: TrainingData) -> Terms:
        (tables, value), windows = self.tables(fitted, rows), self.windows
        layout = windows.step, windows.censoring_weights[1], windows.last_start
        carried, terms = np.zeros(windows.horizon + 1), np.empty(len(rows._rows))
        window_terms(rows._for_kernels, tables, windows.gamma, value, *layout, carried, terms)
        terms /= windows.mean_number
        if windows.among is not None:
            terms *= windows.among[rows._rows]
        return Terms(terms)

    def tables(self, fitted: FittedPolicy, rows: TrainingData) -> tuple[Tables, Floats]:
        tables, value = self._nuisances_at(fitted, rows)
        if self.windows.went_on is not None:
            data = self.sampled_rows
            of_training = tables if rows is data else self._nuisances_at(fitted, data)[0]
            self._completion.fill(tables, rows, of_training, self.weights_and_residuals)
        return tables, value

    @cached_property
    def _completion(self) -> Completion:
        return Completion(self.sampled_rows)

    def _nuisances_at(self, fitted: FittedPolicy, rows: TrainingData) -> tuple[Tables, Floats]:
        states, horizon = rows._points.states, self.windows.horizon
        q = np.array([fitted.q(states, h) for h in range(horizon)])
        value, censoring = np.zeros((horizon + 1, len(states))), UNCENSORED
        chances, ratio = fitted.policy(states), fitted.nuisances.ratio
        np.einsum("sa,hsa->hs", chances, q, out=value[:-1])
        if len(seen_weight := self.windows.censoring_weights[0]):
            censoring = np.zeros((horizon, len(rows._rows))), seen_weight[rows._rows]
        if isinstance(ratio, _Odds) and ratio.policy is fitted.policy:
            odds = np.ascontiguousarray(chances * ratio.inverse_chances(states))
        else:
            odds = np.ascontiguousarray(ratio(states))
        factor = self.problem.row_factor(fitted.nuisances.per_propensity)
        return Tables(odds, factor, q, value[1:], *censoring), value[0]

    def walk(self, fitted: FittedPolicy, rows: TrainingData) -> Iterator[Step]:
        """Follow the policy through the windows of these rows."""
        return self.windows.walk(rows._rows, self.odds(fitted, rows))

    def odds(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """Return pi(A | S) / b at each decision."""
        odds = fitted.nuisances.ratio(rows._points.states)
        odds = odds[rows._points.here, rows.actions % fitted.n_actions]
        if fitted.nuisances.per_propensity:
            odds *= self.problem.row_factor(per_propensity=True)[rows._rows]
        return odds

    def row_weights(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        weights = np.zeros(len(rows._rows))
        for step in self.walk(fitted, rows):
            weights[step.rows] += self.gamma**step.h * step.weight
        return weights / self.windows.mean_number

    @cached_property
    def sampled_rows(self) -> TrainingData:
        """The training episodes, or every so-many-th of a large log."""
        by_rows = -(-len(self.data._rows) // estimation.SAMPLED_ROWS)
        stride = min(by_rows, self.data.n_episodes // estimation.FEWEST_SAMPLED_EPISODES)
        return self.to_score(self.data._episodes[::stride].copy()) if stride > 1 else self.data

    def _with_nuisances(self, policy: StateFunction, fit: Fit) -> FittedPolicy:
        horizon, log = self.windows.horizon, self.problem.log
        assert fit.methods.q_by_step is not None
        by_step = list(fit.methods.q_by_step(policy, horizon, self.gamma))
        if len(by_step) != horizon:
            raise DataError(
                f"The learner's q_by_step returned {len(by_step)} functions at horizon={horizon}. "
                "It must return one for each step."
            )
        if fit is not self.fit:  # with the actions merged, the odds are 1
            return FittedPolicy(policy, Nuisances(by_step[0], policy), 1, by_step[1:])

        odds = _Odds(policy, self._inverse_chances)
        nuisances = Nuisances(by_step[0], odds, per_propensity=log.propensity is not None)
        return FittedPolicy(policy, nuisances, log.n_actions, by_step[1:])

    def _fit(self, data: TrainingData, earlier: Fit | None) -> Fit:
        """Any Q leaves the score unbiased, so ours stands in for a model that knows no horizon."""
        fit = super()._fit(data, earlier)
        if fit.methods.q_by_step:
            return fit
        self.uses_default_q = True
        ours = OptionalMethods.of(learner_of_states(self.problem).fit(data))
        return fit._replace(methods=ours._replace(update=fit.methods.update))

    @property
    def _pools_behavior(self) -> bool:
        """Whether unknown chances are a logit on the columns. One column's cells need none."""
        labels = self.problem.labels
        columns = {*labels.state_columns} - {labels.available_column}
        is_wide = len(columns) > 1 or bool(labels.feature_columns or labels.covariate_columns)
        return (
            is_wide and self.problem.by_decision and self.problem.log.behavior_source == "estimated"
        )

    @cached_property
    def _inverse_chances(self) -> StateFunction:
        """It gives 1 / b, or 1 where the rows give b."""
        problem, log, data = self.problem, self.problem.log, self.data
        if log.behavior_source != "estimated":
            return problem.known_inverse_chances
        if self._pools_behavior:
            chances: StateFunction = fit_pooled_behavior(data)
        elif log.has_features:
            chances = fit_behavior(
                data._default_basis, data.states, data.actions, problem.randomized
            )
        else:
            # With a pseudo-count of 1, this is nearly unbiased for 1 / b.
            visits = data._cell_counts.sum(axis=1, keepdims=True)
            uniform = problem.randomized.sum(axis=1, keepdims=True)
            return Table(np.where(visits > 0, (visits + 1) / (data._cell_counts + 1), uniform))

        def inverse(states: States) -> Floats:
            found = chances(states)
            return np.divide(1.0, found, out=np.zeros_like(found), where=found > 0)

        return inverse
