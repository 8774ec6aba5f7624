"""The estimand without a horizon: the expected discounted sum of all rewards.

With step weights c and the ratio w, an episode's score is (Wei 2025, section 5.4)

    V(S_0) + sum over t of c_t w(S_t, A_t) (R_t + gamma V(S_t+1) - Q(S_t, A_t)).
"""

from collections.abc import Sequence

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.log import States
from pyopeinf._evaluation.censoring import UNCENSORED, Censoring, fit_censoring
from pyopeinf._evaluation.training import Fit, FittedPolicy, Keep, Terms, Training, fused_pass
from pyopeinf._evaluation.unknown_behavior import unmodelled_means
from pyopeinf._jobs.caching import cached_property
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels import structs
from pyopeinf._kernels.terms import Tables
from pyopeinf._learners.protocol import FactoredRatio
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction, checked_call

_ROWS_AT_ONCE = 12_000


class Discounted(Training):
    @property
    def gamma(self) -> float:  # type: ignore[override]
        return self.problem.gamma

    def unit_sums(
        self,
        policies: Sequence[StateFunction | FittedPolicy],
        episodes: Ints,
        progress: Progress = lambda share: None,
        keep: Keep | None = None,
    ) -> Floats:
        fused = fused_pass(self.problem, self._learner)
        if fused is None or isinstance(policies[0], FittedPolicy):
            if keep or (n_pieces := self._n_pieces(episodes)) == 1:
                return super().unit_sums(policies, episodes, progress, keep)
            fitted = [p if isinstance(p, FittedPolicy) else self.evaluate(p) for p in policies]
            sums = []
            for k, piece in enumerate(np.array_split(episodes, n_pieces)):
                progress(k / n_pieces)
                sums.append(super().unit_sums(fitted, piece))
            return np.hstack(sums)
        other = self._merged.model if self.problem.merges_comparator else self.model
        return fused.unit_sums((self.model, other), policies, episodes, progress)

    def terms(self, fitted: FittedPolicy, rows: TrainingData) -> Terms:
        (tables, value), points = self.tables(fitted, rows), rows._points
        terms, initial = np.multiply(*self.weights_and_residuals(tables, rows)), self.data._initial
        if self.problem.log.fitted is not None and fitted.n_actions > 1:
            terms += self._augmentation(tables, rows)
        if initial.kind == structs.FIRST:
            return Terms(terms, value[points.start])
        states, shares = self._fit_of(fitted).data._initial_sample
        parts = shares * fitted.value(states)
        if len(initial.group):
            # The initial distribution follows the training episodes' visits, and has their error.
            groups, n_groups = initial.group[states.codes], len(initial.group)
            totals = sum_by(groups, shares, n_groups)
            means = sum_by(groups, parts, n_groups) / np.where(totals > 0, totals, 1.0)
            codes = points.states.codes
            terms += (initial.visit_weight[codes] * (value - means[initial.group[codes]]))[
                points.here
            ]
        return Terms(terms, parts.sum())

    def tables(self, fitted: FittedPolicy, rows: TrainingData) -> tuple[Tables, Floats]:
        states = rows._points.states
        q, (ratio, per_propensity) = fitted.q(states), self._ratio(fitted, states)
        value, censoring = np.einsum("sa,sa->s", fitted.policy(states), q), UNCENSORED
        if self.problem.graph.has_censored:
            model = self.censoring if self._fit_of(fitted) is self.fit else self._merged_censoring
            seen_weight = model.seen_weight(rows)
            censoring = ((1 - seen_weight) * model.mean(fitted.value, rows))[None], seen_weight
        factor = self.problem.row_factor(per_propensity)
        return Tables(ratio, factor, q[None], value[None], *censoring), value

    def _n_pieces(self, episodes: Ints) -> int:
        """Return in how many pieces to score, so that a basis at their states stays cached."""
        problem = self.problem
        # With censoring or another start, each piece would read all the training rows again.
        if problem.graph.has_censored or problem.start != structs.FIRST:
            return 1
        n_rows = int(problem.lengths[episodes].sum()) * problem.log.has_features
        return min(n_rows // _ROWS_AT_ONCE + 1, len(episodes))

    def _augmentation(self, tables: Tables, rows: TrainingData) -> Floats:
        """Return terms of mean 0 that put into Q what else is known of each decision's reward.

        An error in the fitted propensities then matters only as far as those means are wrong too.
        """
        problem, taken = self.problem, (np.arange(len(rows._rows)), rows.actions)
        parts = tables.ratio[rows._points.here] * unmodelled_means(problem)[rows._rows]
        weighted = parts[taken] * problem.row_factor(per_propensity=True)[rows._rows]
        return rows.weights * parts.sum(axis=1) - weighted

    @cached_property
    def _merged_censoring(self) -> Censoring:
        return fit_censoring(self._merged.data)

    def _fit_of(self, fitted: FittedPolicy) -> Fit:
        return self._merged if fitted.n_actions < self.data.n_actions else self.fit

    def _with_nuisances(self, policy: StateFunction, fit: Fit) -> FittedPolicy:
        if self._tree is not None and policy is self._tree.policy:  # the search has evaluated it
            return FittedPolicy(policy, self._tree.nuisances, fit.data.n_actions)
        return FittedPolicy(policy, fit.model.evaluate(policy), fit.data.n_actions)

    def _ratio(self, fitted: FittedPolicy, states: States) -> tuple[Floats, bool]:
        """Return the ratio, and whether it is still to be divided by each row's propensity."""
        nuisances, function = fitted.nuisances, fitted.nuisances.ratio
        balanced = self.problem.balances and fitted.n_actions == self.problem.log.n_actions > 1
        if balanced and isinstance(function, FactoredRatio):
            return np.ascontiguousarray(function.numerator(states)), True
        ratio = checked_call(function, states, fitted.n_actions, "ratio")
        if balanced and not nuisances.per_propensity:
            ratio *= self.data._mean_propensity(states)
        return ratio, balanced or nuisances.per_propensity
