"""The user's options to the problem that learners and scores share."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.unfollowed import with_unfollowed
from pyopeinf._data.policies.read import call_on_frame, policy_table
from pyopeinf._data.policies.rule import Rule, checksum
from pyopeinf._data.policies.states import start_law
from pyopeinf._data.policies.tree import tree_policy
from pyopeinf._data.values import show
from pyopeinf._errors import CoverageWarning, DataError, warn
from pyopeinf._evaluation.horizon import at_horizon
from pyopeinf._kernels import structs
from pyopeinf._learners.default import default_learner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._learners.tree.search import TreeSpace
from pyopeinf._options import check_choice
from pyopeinf._records.functions import StateFunction, Table

_STARTS = {"first": structs.FIRST, "pooled": structs.POOLED}


def pose(
    data: Episodes, options: Any, *, as_published: bool, state_distribution: int, learns: bool
) -> Problem:
    """`options` has an estimator's checked options as attributes."""
    log, baseline = data._log, options.baseline
    problem = Problem(
        log if as_published else with_unfollowed(log),
        data._labels,
        options.gamma,
        discounted=options.weighting == "discounted",
        as_published=as_published,
        state_distribution=state_distribution,
        learns=learns,
        baseline=None if baseline is None else fixed_policy(data, baseline, "baseline"),
    )
    if options.horizon is None:
        problem = _without_horizon(problem, data, options.start)
    else:
        problem = at_horizon(problem, options)
    if options.policy_class is None:
        return problem
    if as_published:
        raise DataError("The paper's protocols learn no trees. Drop preset, or policy_class.")
    trees = TreeSpace(options.policy_class, data, problem.log, problem.randomized)
    return replace(problem, trees=trees)


def _without_horizon(problem: Problem, data: Episodes, start: Any) -> Problem:
    if problem.gamma == 1 and not (data._log.next_state < 0).any():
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
    law, groups = start_law(data, start)
    groups = None if problem.as_published else groups
    return replace(problem, start=structs.GIVEN, given_start=law, start_groups=groups)


def choose_learner(problem: Problem, learner: Learner | None) -> Learner:
    if learner is None:
        return default_learner(problem)
    if isinstance(learner, type) or not callable(getattr(learner, "fit", None)):
        raise DataError(
            "learner must be an object with a fit method, such as TabularLearner(), not "
            f"{learner!r}."
        )
    capabilities(learner).check(problem)
    return learner


def fixed_policy(data: Episodes, policy: Any, name: str) -> StateFunction:
    """A user's policy, as a table unless it is code that may read the features."""
    labels, available = data._labels, data._log.available
    if isinstance(policy, Rule) and policy._learned_from == checksum(data._log):
        warn(
            f"{name} is a rule that was learned from these same episodes, so its estimate is "
            "optimistic and its interval may miss. Evaluate it on new episodes, or report the "
            "intervals of the fit that learned it.",
            CoverageWarning,
        )
    if isinstance(policy, Rule) and data._log.has_features:
        return tree_policy(policy._root, labels, available, name)
    if callable(policy) and data._log.has_features:
        return partial(call_on_frame, labels, available, policy, name)
    return Table(np.ascontiguousarray(policy_table(labels, available, policy, name)))


def name_baseline(problem: Problem) -> str | None:
    baseline, available = problem.baseline, problem.log.available
    if not isinstance(baseline, Table):
        return None if baseline is None else "your policy"
    always = np.flatnonzero((baseline.values[available.sum(axis=1) > 1] == 1).all(axis=0))
    return f"always {show(problem.labels.actions[always[0]])}" if len(always) else "your policy"
