"""What results work out from all episodes, once the scores are in."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._learners.bootstrap import optimum_draws
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._results.diagnose import diagnose
from pyopeinf._results.diagnostics import Diagnostics
from pyopeinf._results.records import FinalFit, FittedProcess, Held, Lazy, Run

_STATES_SHOWN = 300
_NOISE_POINTS = 1_000


class Afterwards:
    """None of this enters an estimate, and a simulation rarely asks for it, so it waits."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner,
        choose: Callable[[Training], FittedPolicy],
        runs: Sequence[Run],
    ) -> None:
        self._problem, self._learner, self._choose, self._runs = problem, learner, choose, runs

    @cached_property
    def _training(self) -> Training:
        return Training(self._problem, self._learner, self._problem.all_episodes())

    @cached_property
    def _fitted(self) -> FittedPolicy:
        return self._choose(self._training)

    def final_fit(self) -> Lazy[FinalFit]:
        final = Lazy(self._final_fit)
        if type(self._learner) is not TabularLearner:
            final.get()  # another learner may be changed later, or may warn
        return final

    def diagnostics(self, *, learned: bool) -> Lazy[Diagnostics]:
        return Lazy(lambda: diagnose(self._training, self._fitted, self._runs, learned=learned))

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
        return Lazy(lambda: optimum_draws(self._problem, np.random.default_rng(seed), progress))

    def process(self) -> Lazy[FittedProcess | None]:
        return Lazy.of(None) if self._problem.log.has_features else Lazy(self._process)

    def _final_fit(self) -> FinalFit:
        log, fitted = self._problem.log, self._fitted
        states, functions = log.all_states(), None
        if log.has_features:
            states = States(log.first_state, log.first_features)
            states = states[:: -(-len(states) // _STATES_SHOWN)]
            states = states[np.lexsort([*states.features.T[::-1], states.codes])]
            functions = (Held(fitted.policy), Held(fitted.nuisances.q))
        at = fitted.at(states, with_ratio=False)
        known = self._training.data.allowed(states) | (at.policy > 0)
        return FinalFit(states, at.policy, np.where(known, at.q, np.nan), functions)

    def _process(self) -> FittedProcess:
        problem, log = self._problem, self._problem.log
        learner = self._learner if isinstance(self._learner, TabularLearner) else TabularLearner()
        tables = learner.fit(TrainingData(problem, problem.all_episodes())).tables
        dynamics, noise = tables.dynamics, None
        if not np.isin(log.reward, (0.0, 1.0)).all():
            residuals = np.sort(log.reward - dynamics.reward[log.state, log.action])
            bins = np.array_split(residuals - residuals.mean(), min(len(residuals), _NOISE_POINTS))
            noise = np.array([part.mean() for part in bins])
            noise -= noise.mean()
            if noise.any():
                noise *= residuals.std() / noise.std()  # binning lost a little of the spread
        return FittedProcess(
            cell=problem.graph.cell,
            successor=dynamics.successor,
            probability=dynamics.probability,
            prior_share=dynamics.prior_share,
            prior=dynamics.prior,
            reward=dynamics.reward,
            start=tables.start,
            behavior=tables.behavior if log.behavior is None else log.behavior,
            permitted=log.permitted,
            noise=noise,
        )
