"""From the user's options to the problem that learners and scores share."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.unfollowed import all_decisions, complete_transitions
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._data.policies.read import policy_in_words, read_policy
from pyopeinf._data.policies.states import start_law
from pyopeinf._data.values import count
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._evaluation.budget_question import check_horizon, with_budget
from pyopeinf._evaluation.horizon_question import at_horizon
from pyopeinf._evaluation.missing.dropout import is_informative, seen_weights
from pyopeinf._evaluation.missing.outcomes import with_pseudo_outcomes
from pyopeinf._evaluation.unknown_behavior import with_fitted_behavior
from pyopeinf._kernels import structs
from pyopeinf._learners.choices import Choices
from pyopeinf._learners.default import default_learner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._learners.tree.search import TreeSpace
from pyopeinf._messages import message
from pyopeinf._options import check_choice
from pyopeinf._records.functions import StateFunction, Table, reads_covariates

_STARTS = {"first": structs.FIRST, "pooled": structs.POOLED}


def pose(data: Episodes, options: Any, choices: Choices, *, learns: bool) -> Problem:
    """`options` has an estimator's checked options as attributes."""
    baseline = options.baseline
    problem = Problem(
        _decisions(data) if choices.keeps_censored else _transitions(data._log),
        data._labels,
        options.gamma,
        discounted=options.weighting == "discounted",
        choices=choices,
        options=vars(options),
        state_distribution=choices.state_distribution,
        learns=learns,
        baseline=None if baseline is None else fixed_policy(data, baseline, "baseline"),
    )
    check_covariates_apply(problem.baseline, "baseline", options.horizon)
    if options.preset is not None and data._log.clusters is not None:
        raise DataError(
            "The paper's protocols take the episodes as independent. Drop preset, or cluster."
        )
    if options.budget is not None:
        check_horizon(options.horizon)
    if options.horizon is None:
        _refuse_without_horizon(options)
        problem = _without_horizon(problem, data, options.start)
    else:
        problem = at_horizon(problem, options, data)
    problem = with_fitted_behavior(problem)
    if options.budget is not None:
        problem = with_budget(problem, options.budget)
    if options.policy_class is None:
        return problem
    if options.preset is not None:
        raise DataError("The paper's protocols learn no trees. Drop preset, or policy_class.")
    trees = TreeSpace(options.policy_class, data, problem.log, problem.randomized)
    return replace(problem, trees=trees)


def _decisions(data: Episodes) -> Log:
    return with_pseudo_outcomes(all_decisions(data._log, data._labels), data._labels)


def _transitions(log: Log) -> Log:
    """The paper's protocols know only decisions that have an outcome and a next state."""
    if not log.n_incomplete:
        return log
    if log.must_keep_incomplete:
        raise DataError(
            "The paper's protocols do not adjust for missing outcomes, nor count a decision "
            "without its next state. Drop preset, or else missing_outcomes and last_row."
        )
    warn(
        f"The preset leaves out {count(log.n_incomplete, 'decision')} whose "
        "outcome is missing, so its estimates are about those who reported. Drop the preset to "
        "adjust for them.",
        DataWarning,
    )
    return complete_transitions(log)


def _refuse_without_horizon(options: Any) -> None:
    for name in ("among", "subgroups", "moderators", "link", "later_outcomes"):
        if getattr(options, name) not in (None, "identity" if name == "link" else None):
            raise DataError(
                f"{name} needs a horizon, at which each decision has a score of its own. For the "
                "effect on the next outcome, give horizon=1"
                + (", and drop preset." if options.preset else ".")
            )


def _without_horizon(problem: Problem, data: Episodes, start: Any) -> Problem:
    log = problem.log
    if problem.graph.has_censored:
        if (log.next_state == UNSEEN).all():
            raise DataError(
                "No decision shows its next state, so nothing says what follows one. Use horizon=1."
            )
        if log.kept("informative dropout", lambda: is_informative(log, problem.graph.edge)):
            problem = replace(problem, seen_weight=seen_weights(log, problem.labels))
    if problem.gamma == 1 and not (log.next_state == TERMINAL).any():
        raise DataError(
            "gamma=1 adds up rewards without discounting, which needs episodes that end, but none "
            "is marked as terminal. Give a `terminal` column or a horizon, or use a gamma below 1."
        )
    if start is None:
        return problem
    if isinstance(start, str):
        return replace(problem, start=_STARTS[check_choice("start", start, tuple(_STARTS))])
    if data._log.has_features:
        raise DataError("With continuous features, start must be 'first' or 'pooled'.")
    given, groups = start_law(data, start)
    groups = groups if problem.choices.splits_start_by_visits else None
    return replace(problem, start=structs.GIVEN, given_start=given, start_groups=groups)


def choose_learner(problem: Problem, learner: Learner | None) -> Learner:
    if learner is None:
        return default_learner(problem)
    if isinstance(learner, type) or not callable(getattr(learner, "fit", None)):
        template = "learner must be {kind}, such as TabularLearner(), not {value!r}."
        kind = message("an object with a fit method", in_r="a learner")
        raise DataError(message(template, kind=kind, value=learner))
    capabilities(learner).check(problem)
    return learner


def fixed_policy(data: Episodes, policy: Any, name: str) -> StateFunction:
    """Return a user's policy, as a table unless it is code that may read the features."""
    read = read_policy(data, policy, name)
    return Table(read) if isinstance(read, np.ndarray) else read


def check_covariates_apply(policy: StateFunction | None, name: str, horizon: int | None) -> None:
    if horizon is None and reads_covariates(policy):
        raise DataError(
            f"{name} reads a covariate, which needs a horizon. Without one, the estimate rests on "
            "a model of how the state moves, and that model has no covariates. Give a horizon, or "
            "give that column as `features` or `state`."
        )


def name_baseline(problem: Problem) -> str | None:
    if (baseline := problem.baseline) is None:
        return None
    table = baseline.values if isinstance(baseline, Table) else baseline
    return policy_in_words(problem.labels, problem.log.available, table)
