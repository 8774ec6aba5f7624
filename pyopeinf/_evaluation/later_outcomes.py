"""The whole effect of one decision: on its own outcome, and on the next few.

The window is those decisions. The policy acts at the first, and the trial goes on as it did. Each
lag is scored as an outcome of the first decision, with a Q-function of its own, so that no effect
has to pass through the state (Boruvka, Almirall, Witkiewitz and Murphy 2018).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import TERMINAL, States
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.missing.dropout import continuations
from pyopeinf._evaluation.missing.models import CrossFit
from pyopeinf._evaluation.training import Fit, FittedPolicy, Terms, Training
from pyopeinf._jobs.caching import cached_property
from pyopeinf._kernels.terms import Tables
from pyopeinf._learners.pooled.design import shared_design
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.windows import Step, Windows
from pyopeinf._records.functions import StateFunction, checked_call


def with_lags(problem: Problem) -> Problem:
    """Add the problems of one decision whose rewards are the lags, and their sum to learn from."""
    windows, rewards = problem.windows, [problem.log.reward]
    assert windows is not None
    for lag in range(1, windows.horizon):
        planned = windows.step < windows.last_start + windows.horizon - lag
        rewards.append(_at_the_next_decision(problem, rewards[-1], planned))
    total = _discounted_sum(rewards, windows.gamma)
    total = np.where(windows.starts, total, total[windows.starts].mean())
    return replace(
        problem,
        lags=tuple(replace(_of_one_decision(problem, one), learns=False) for one in rewards),
        summed=_of_one_decision(problem, total) if problem.learns else None,
    )


def _at_the_next_decision(problem: Problem, values: Floats, planned: Bools) -> Floats:
    """Return the next decision's value, or where episodes stop, its doubly robust pseudo-outcome.

    A row for which none was planned starts no window. It gets the mean, which only models see.
    """
    log, later = problem.log, np.roll(values, -1)
    later[log.next_state == TERMINAL] = 0.0
    for part in filter(None, reversed(continuations(problem))):
        rows = np.flatnonzero(part.at_risk & planned)
        seen = np.where(part.weight > 0, later, np.nan)
        if (part.weight[rows] > 0).any():
            mean = CrossFit(part.predictors, log.unit_of_row()).means(seen, rows)
            later[rows] = mean + part.weight[rows] * np.nan_to_num(seen[rows] - mean)
        else:
            later[rows] = values.mean()
    return np.where(planned, later, later[planned].mean())


def _discounted_sum(parts: Sequence[Floats], gamma: float) -> Floats:
    return np.sum([gamma**lag * part for lag, part in enumerate(parts)], axis=0)


def _of_one_decision(problem: Problem, reward: Floats) -> Problem:
    """It keeps the controls of the real outcomes, since its own rewards reach into the future."""
    log = replace(problem.log, reward=reward, cache=shared_design(problem))
    return replace(problem, log=log, gamma=0.0, windows=Windows(log, 1, 1.0, log.n_steps - 1))


@dataclass(frozen=True, eq=False)
class _ByLag(FittedPolicy):
    lag_q: Sequence[StateFunction] = ()


@dataclass(frozen=True, eq=False)
class _DiscountedSum:
    parts: Sequence[StateFunction]
    gamma: float

    def __call__(self, states: States) -> Floats:
        return _discounted_sum([q(states) for q in self.parts], self.gamma)


class LaterOutcomes(AtHorizon):
    """It has a fit for each lag, and where a policy is learned, one for their sum."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner,
        episodes: Ints,
        previous: Training | None = None,
    ) -> None:
        super().__init__(problem, learner, episodes, previous)
        assert previous is None or isinstance(previous, LaterOutcomes)
        earlier = previous._lags if previous else [None] * len(problem.lags)
        self._lags: list[AtHorizon] = [
            AtHorizon(lag, learner, episodes, before)
            for lag, before in zip(problem.lags, earlier, strict=True)
        ]
        self._summed: AtHorizon | None = None
        if problem.summed is not None:
            self._summed = AtHorizon(
                problem.summed, learner, episodes, previous and previous._summed
            )
            of_sum = self._summed.fit.methods.column_importance
            self.fit = self.fit._replace(
                methods=self.fit.methods._replace(column_importance=of_sum)
            )

    @property
    def to_learn(self) -> AtHorizon:
        assert self._summed is not None
        return self._summed

    def learn_policy(self, beta: float | None = None) -> StateFunction:
        policy = self.to_learn.learn_policy(beta)
        self.learned = self.to_learn.learned
        return policy

    def terms(self, fitted: FittedPolicy, rows: TrainingData) -> Terms:
        assert isinstance(fitted, _ByLag)
        states, here, windows = rows._points.states, rows._points.here, self.windows
        taken, odds = rows.actions % fitted.n_actions, self.odds(fitted, rows)
        chances, by_lag = fitted.policy(states), []
        for lag, function in zip(self.problem.lags, fitted.lag_q, strict=True):
            q = checked_call(function, states, fitted.n_actions, "Q-function")
            residual = lag.log.reward[rows._rows] - q[here, taken]
            by_lag.append(np.einsum("sa,sa->s", chances, q)[here] + odds * residual)
        terms = np.array(by_lag) * windows.starts[rows._rows] / windows.mean_number
        return Terms(_discounted_sum([*terms], self.gamma), by_outcome=terms)

    def tables(self, fitted: FittedPolicy, rows: TrainingData) -> tuple[Tables, Floats]:
        """After the first decision, the diagnostics get the Markov model's value of the trial."""
        markov, shape = self._markov.behavior, (1, fitted.n_actions)

        def value(states: States, h: int) -> Floats:
            return np.tile(markov.value(states, h)[:, None], shape)

        later = [partial(value, h=h) for h in range(1, self.windows.horizon)]
        return super().tables(replace(fitted, later_q=later), rows)

    @cached_property
    def _markov(self) -> AtHorizon:
        return AtHorizon(self.problem, self._learner, self.data._episodes)

    def walk(self, fitted: FittedPolicy, rows: TrainingData) -> Iterator[Step]:
        if self.fit.methods.cache_basis_at:
            self.fit.methods.cache_basis_at(rows)
        odds = self.odds(fitted, rows)
        for h, at, _, weight in self.windows.walk(rows._rows, np.ones(len(odds))):
            yield Step(h, at, weight * odds[at - h] if h else weight, weight * odds[at - h])

    def _with_nuisances(self, policy: StateFunction, fit: Fit) -> FittedPolicy:
        fits = [lag.fit if fit is self.fit else lag._merged for lag in self._lags]
        first = self._lags[0]._with_nuisances(policy, fits[0])
        lag_q = [first.nuisances.q]
        for one in fits[1:]:
            assert one.methods.q_by_step is not None
            lag_q += one.methods.q_by_step(policy, 1, self.gamma)
        nuisances = replace(first.nuisances, q=_DiscountedSum(lag_q, self.gamma))
        return _ByLag(policy, nuisances, first.n_actions, (), lag_q)
