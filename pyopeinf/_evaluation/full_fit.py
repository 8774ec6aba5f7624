"""The fit to all episodes, from which the final policy and the diagnostics come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.estimation import POLICIES_TRACED
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.log import States
from pyopeinf._data.policies.tree import TreePolicy
from pyopeinf._evaluation.final_rule import final_rule
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.support import Occupancy, Support
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.model import fit_process
from pyopeinf._records.budget import greedy_of
from pyopeinf._records.functions import (
    KeptFunction,
    StateFunction,
    calls_users_code,
    freeze,
    reads_covariates,
)
from pyopeinf._records.pooled import PooledFunction
from pyopeinf._records.run import Run, policy_functions
from pyopeinf._records.study import FinalFit, FittedProcess, Lazy, Value, Visited

_STATES_SHOWN = 300
_STATES_PLOTTED = 5_000


LEARNED, BASELINE = "The learned policy", "The baseline"


@dataclass(eq=False)
class FullFit:
    """A simulation rarely asks for any of this, so each part waits until it is needed."""

    support: Support
    learner: Learner
    choose: Callable[[Training], StateFunction]  # the policy that the results describe
    fixed: Mapping[str, StateFunction]  # by how messages name them; empty where it is learned
    runs: Sequence[Run]
    fit_weights: Sequence[Floats]  # by run: how much each fit counts in that policy's value
    data: Episodes

    def __post_init__(self) -> None:
        self.problem, self.can = self.support.problem, capabilities(self.learner)
        given = [*self.fixed.values(), *filter(None, [self.problem.baseline])]
        self.can_wait = self.can.runs_no_users_code and not any(map(calls_users_code, given))
        """A user's learner or function may change later, or may warn, so those cannot."""
        self.bias_check_waits = self.can_wait and not self.can.checks_bias_at_once
        self.rests_on_cells = not (self.problem.log.has_features or self.can.pools_columns)

    @cached_property
    def training(self) -> Training:
        return train(self.problem, self.learner, self.problem.all_episodes())

    @cached_property
    def fitted(self) -> FittedPolicy:
        return self.training.evaluate(self.choose(self.training))

    @cached_property
    def at_random(self) -> FittedPolicy:
        """Under a budget, it treats as often as the policy does, but at random."""
        training, _ = self.training, self.fitted  # Learning the policy settles what it spends.
        assert training.spending is not None
        return training.evaluate(training.spending.at_random)

    @cached_property
    def fits(self) -> dict[str, FittedPolicy]:
        """Each policy by its name in messages. The comparator comes last, as in what follows."""
        if len(self.fixed) > 1:
            fits = {who: self.training.evaluate(policy) for who, policy in self.fixed.items()}
        else:
            fits = {next(iter(self.fixed), LEARNED): self.fitted}
        return fits | {BASELINE: self.training.comparator}

    @cached_property
    def row_weights(self) -> dict[str, Floats]:
        training = self.training
        return {who: training.row_weights(one, training.data) for who, one in self.fits.items()}

    @cached_property
    def occupancies(self) -> dict[str, Occupancy]:
        """These are for discrete states. Learned policies count as they did in the estimate."""
        states, baseline = self.problem.all_states, self.problem.baseline
        tables = {who: policy(states)[None] for who, policy in self.fixed.items()}
        tables = tables or {LEARNED: _traced_policies(self, states)}
        tables[BASELINE] = (self.support.behavior if baseline is None else baseline(states))[None]
        return {who: Occupancy(self.support, one) for who, one in tables.items()}

    def in_time(self, work_out: Callable[[], Value]) -> Lazy[Value]:
        return Lazy(work_out) if self.can_wait else Lazy.of(work_out())

    def optimum(self, repeater: Repeater, refusal: str | None) -> Lazy[Floats | str]:
        draw = self.can.optimum_draws
        if refusal is None and self.problem.windows is not None:
            refusal = (
                "optimum_interval has no meaning at a horizon: its upper limit needs the Markov "
                "model that a horizon does without. lower_bound holds for the optimum too."
            )
        if refusal is None and draw is not None:
            how = (repeater.show, repeater.n_threads)
            return Lazy(lambda: draw(self.problem, repeater.bootstrap_stream(), *how))
        return Lazy.of(
            refusal
            or (
                f"optimum_interval is not justified for {self.can.name}. Its upper limit needs a "
                "model that can represent the best policy and its value exactly, which only a "
                "table of discrete states guarantees. lower_bound holds for the optimum with any "
                "learner."
            )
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
        policy = fitted.policy(states)
        known = (
            self.problem.possible[states.codes]
            if self.can.pools_columns
            else self.training.data.allowed(states)
        )
        q = np.where(known | (policy > 0), fitted.q(states), np.nan)
        rule, spending = None, self.training.spending
        root = None if self.problem.trees is None else cast(TreePolicy, fitted.policy).root
        if not self.fixed:
            rule = final_rule(self.data, self.problem, root, self.runs, self.fit_weights)
        visited = self._visited() if log.has_features else None
        importance, learned = self.training.fit.methods.column_importance, self.training.learned
        is_pooled = root is None and learned and isinstance(greedy_of(learned).q, PooledFunction)
        return FinalFit(
            states,
            policy,
            q,
            functions,
            rule,
            visited,
            importance() if importance else None,
            learned if is_pooled else None,
            reads_covariates(fitted.policy),
            price=None if spending is None else spending.price,
        )

    def _visited(self) -> Visited:
        log = self.problem.log
        rows = np.flatnonzero(self.problem.has_choice[log.state])
        # At random, since every k-th row could fall on the same days of every episode.
        shown = np.random.default_rng(0).permutation(rows)[:_STATES_PLOTTED]
        states = States(log.state[shown], log.features[shown])
        return Visited(states, self.fitted.policy(states).argmax(axis=1), len(rows))


def _traced_policies(full: FullFit, states: States) -> Floats:
    """Return a few of the evaluated policies, spread evenly by weight from first fits to last."""
    runs, so_far = full.runs, np.sum(full.fit_weights, axis=0).cumsum()
    fits = so_far.searchsorted((np.arange(POLICIES_TRACED) + 0.5) / POLICIES_TRACED * so_far[-1])
    traced = [runs[k % len(runs)].policies.at(states, slice(f, f + 1)) for k, f in enumerate(fits)]
    return np.concatenate(traced)
