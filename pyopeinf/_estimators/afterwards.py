"""What results work out from all episodes, once the scores are in."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._learners.bootstrap import optimum_draws
from pyopeinf._learners.default import is_plain_data
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._results.diagnose import diagnose
from pyopeinf._results.diagnostics import Diagnostics
from pyopeinf._results.held import Held, freeze
from pyopeinf._results.records import FinalFit, FittedProcess, Lazy, Run, Value

_STATES_SHOWN = 300
_NOISE_POINTS = 1_000


class Afterwards:
    """None of this enters an estimate, and a simulation rarely asks for it, so it may wait."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner,
        choose: Callable[[Training], FittedPolicy],
        runs: Sequence[Run],
    ) -> None:
        self._problem, self._learner, self._choose, self._runs = problem, learner, choose, runs

    @cached_property
    def training(self) -> Training:
        return Training(self._problem, self._learner, self._problem.all_episodes())

    @cached_property
    def fitted(self) -> FittedPolicy:
        return self._choose(self.training)

    def final_fit(self) -> Lazy[FinalFit]:
        return self._in_time(self._final_fit)

    def diagnostics(self, errors: Floats, *, learned: bool) -> Lazy[Diagnostics]:
        """`errors` are the standard errors of the policy's value and improvement."""

        def work_out() -> Diagnostics:
            named = {"This policy": (self.fitted, errors)}
            # Where the fit did not wait, it has warned of a poor learner already.
            bias = remainder_warning(self.training, named, self._learner) if self.waits else []
            return diagnose(self.training, self.fitted, self._runs, bias, learned=learned)

        return self._in_time(work_out)

    @property
    def waits(self) -> bool:
        """Users' learners and policies may change later, or may warn, so only a table waits."""
        return type(self._learner) is TabularLearner

    def _in_time(self, work_out: Callable[[], Value]) -> Lazy[Value]:
        lazy = Lazy(work_out)
        if not self.waits:
            lazy.get()
        return lazy

    def optimum(
        self, seed: list[int], progress: bool | None, refusal: str | None
    ) -> Lazy[Floats | str]:
        if refusal is None and not isinstance(self._learner, TabularLearner):
            refusal = (
                f"optimum_interval is not justified for {type(self._learner).__name__}. Its upper "
                "end needs a model that can represent the best policy and its value exactly, "
                "which only a table of discrete states guarantees. lower_bound holds for the "
                "optimum with any learner."
            )
        if refusal is not None:
            return Lazy.of(refusal)
        problem, learner = self._problem, cast(TabularLearner, self._learner)
        return Lazy(lambda: optimum_draws(problem, learner, np.random.default_rng(seed), progress))

    def process(self) -> Lazy[FittedProcess | None]:
        return Lazy.of(None) if self._problem.log.has_features else Lazy(self._process)

    def _final_fit(self) -> FinalFit:
        log, fitted = self._problem.log, self.fitted
        states, functions = log.all_states(), None
        if log.has_features:
            states = States(log.first_state, log.first_features)
            states = states[:: -(-len(states) // _STATES_SHOWN)]
            states = states[np.lexsort([*states.features.T[::-1], states.codes])]
            functions = (Held(fitted.policy), Held(fitted.nuisances.q))
            if not (is_plain_data(fitted.policy) and is_plain_data(fitted.nuisances.q)):
                freeze([*functions, *(held for run in self._runs for held in run.policies)], states)
        at = fitted.at(states, with_ratio=False)
        known = self.training.data.allowed(states) | (at.policy > 0)
        return FinalFit(states, at.policy, np.where(known, at.q, np.nan), functions)

    def _process(self) -> FittedProcess:
        problem, log = self._problem, self._problem.log
        learner = self._learner if isinstance(self._learner, TabularLearner) else TabularLearner()
        data = TrainingData(problem, problem.all_episodes())
        tables, cell = learner.fit(data).tables, problem.graph.cell
        dynamics, noise = tables.dynamics, None
        if not np.isin(log.reward, (0.0, 1.0)).all():
            residuals = np.sort(log.reward - dynamics.reward[log.state, log.action])
            bins = np.array_split(residuals - residuals.mean(), min(len(residuals), _NOISE_POINTS))
            noise = np.array([part.mean() for part in bins])
            noise -= noise.mean()
            if noise.any():
                noise *= residuals.std() / noise.std()  # binning lost a little of the spread
        return FittedProcess(
            cell=cell,
            successor=dynamics.edges.successor,
            probability=dynamics.own_share.ravel()[cell] * dynamics.probability,
            prior_share=dynamics.prior_share,
            prior=dynamics.prior,
            reward=dynamics.reward,
            start=data._start.law,
            behavior=tables.behavior if log.behavior is None else log.behavior,
            permitted=log.permitted,
            noise=noise,
            state_share=dynamics.state_share,
            state_law=dynamics.state_mix.ravel()[cell] * dynamics.probability,
        )
