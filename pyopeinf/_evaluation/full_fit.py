"""The fit to all episodes, from which the final policy and the diagnostics come."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import cast

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._data.policies.tree import TreePolicy
from pyopeinf._evaluation.final_rule import final_rule
from pyopeinf._evaluation.folds import Repeater
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._evaluation.window_training import train
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.model import fit_process
from pyopeinf._records.functions import KeptFunction, StateFunction, calls_users_code, freeze
from pyopeinf._records.run import Run, policy_functions
from pyopeinf._records.study import FinalFit, FittedProcess, Lazy, Value, Visited

_STATES_SHOWN = 300
_STATES_PLOTTED = 5_000


class FullFit:
    """None of this enters an estimate, and a simulation rarely asks for it, so it may wait."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner,
        choose: Callable[[Training], StateFunction],
        runs: Sequence[Run],
    ) -> None:
        self.problem, self._learner, self._choose, self.runs = problem, learner, choose, runs
        self.can = capabilities(learner)

    @cached_property
    def training(self) -> Training:
        return train(self.problem, self._learner, self.problem.all_episodes())

    @cached_property
    def fitted(self) -> FittedPolicy:
        return self.training.evaluate(self._choose(self.training))

    def in_time(self, work_out: Callable[[], Value]) -> Lazy[Value]:
        """Users' learners and policies may change later, or may warn, so they do not wait."""
        return Lazy(work_out) if self.can.self_contained else Lazy.of(work_out())

    def optimum(self, repeater: Repeater, refusal: str | None) -> Lazy[Floats | str]:
        draw = self.can.optimum_draws
        if refusal is None and self.problem.windows is not None:
            refusal = (
                "optimum_interval has no meaning at a horizon: its upper end needs the Markov "
                "model that a horizon does without. lower_bound holds for the optimum too."
            )
        if refusal is None and draw is not None:
            how = (repeater.show, repeater.n_threads)
            return Lazy(lambda: draw(self.problem, repeater.bootstrap_stream(), *how))
        return Lazy.of(
            refusal
            or f"optimum_interval is not justified for {self.can.name}. Its upper end needs a "
            "model that can represent the best policy and its value exactly, which only a table "
            "of discrete states guarantees. lower_bound holds for the optimum with any learner."
        )

    def process(self) -> Lazy[FittedProcess | None]:
        if self.problem.log.has_features:
            return Lazy.of(None)
        fit_table = self.can.fitted_process or partial(fit_process, Smoothing())
        return Lazy(partial(fit_table, self.problem))

    def final_fit(self) -> FinalFit:
        log, fitted = self.problem.log, self.fitted
        states, functions = log.all_states(), None
        if log.has_features:
            states = States(log.first_state, log.first_features)
            states = states[:: -(-len(states) // _STATES_SHOWN)]
            states = states[np.lexsort([*states.features.T[::-1], states.codes])]
            functions = (KeptFunction(fitted.policy), KeptFunction(fitted.nuisances.q))
            if calls_users_code(fitted.policy) or calls_users_code(fitted.nuisances.q):
                freeze([*functions, *policy_functions(self.runs)], states)
        at = fitted.at(states, with_ratio=False)
        known = self.training.data.allowed(states) | (at.policy > 0)
        rule = None
        if self.problem.trees is not None:
            rule = final_rule(self.problem, cast(TreePolicy, fitted.policy).root, self.runs)
        visited = self._visited() if log.has_features else None
        return FinalFit(states, at.policy, np.where(known, at.q, np.nan), functions, rule, visited)

    def _visited(self) -> Visited:
        log = self.problem.log
        rows = np.flatnonzero((log.available.sum(axis=1) > 1)[log.state])
        # At random, since every k-th row could fall on the same days of every episode.
        shown = np.random.default_rng(0).permutation(rows)[:_STATES_PLOTTED]
        states = States(log.state[shown], log.features[shown])
        return Visited(states, self.fitted.policy(states).argmax(axis=1), len(rows))
