"""Where nobody logged the probabilities, flexible models are cross-fitted once to supply them.

The fitted probabilities then serve as row propensities, and the fitted mean rewards as a control.
An additive logit and an additive Q would both miss a confounder that is a product of columns.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, sum_by
from pyopeinf._constants import behavior as constants
from pyopeinf._constants.linear import LOGIT_RIDGE
from pyopeinf._data.log import FittedBehavior, Log, LoggedStates
from pyopeinf._errors import DataError
from pyopeinf._learners.behavior.cross_fit import cross_fit, stacked_chances, stacked_means
from pyopeinf._learners.behavior.inputs import Inputs
from pyopeinf._learners.points import decision_points
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.sklearn_models import check_model
from pyopeinf._learners.training_data import TrainingData


def with_fitted_behavior(problem: Problem) -> Problem:
    log, classifier = problem.log, problem.options.get("behavior_learner")
    obstacle = _obstacle(problem)
    if classifier is not None:
        if obstacle:
            raise DataError(f"behavior_learner has no use here, since {obstacle}.")
        check_model("behavior_learner", classifier, "classifier")
        return replace(problem, log=_fit(problem, classifier))
    if obstacle or not (log.has_features or log.covariates.size):
        return problem
    return replace(problem, log=log.kept("fitted behavior", lambda: _fit(problem, None)))


def _obstacle(problem: Problem) -> str | None:
    """Say why no such models are fitted, and what to do about it."""
    options = problem.options
    if problem.log.behavior_source != "estimated":
        return "the data give the probabilities. Drop it, or `behavior`"
    if "behavior_learner" not in options or options["preset"]:
        return "the paper's protocols estimate the probabilities in their own way. Drop one of them"
    if options.get("method", "dr") != "dr" or options.get("ratio") is not None:
        return "only method='dr' with a fitted ratio weights by the probabilities. Drop it"
    if not (problem.possible.sum(axis=1) > 1)[problem.log.state].any():
        return "no decision had a choice of actions. Drop it"
    return None


def _fit(problem: Problem, classifier: Any) -> Log:
    log, inputs = problem.log, Inputs(problem.log, problem.labels)
    if not (len(inputs.plain) and inputs.width <= constants.MOST_INPUTS):
        if classifier is None:
            return log
        raise DataError(
            f"behavior_learner takes from 1 to {constants.MOST_INPUTS} terms, but the state, "
            f"features and covariates make {inputs.width:,}. Drop it, or change those columns."
        )
    states, _, ahead, _ = decision_points(log, np.arange(log.n_transitions), problem.linked)
    assert isinstance(states, LoggedStates)
    units, n = log.unit_of_row(), log.n_transitions
    # Actions are numbered as they first occur, so that their names settle no tie.
    order = pd.unique(np.r_[log.action, np.arange(log.n_actions)])
    place = np.argsort(order)
    possible = problem.possible[states.codes]
    seen = np.append(units, units[~problem.linked]), place[log.action], log.reward
    found = cross_fit(inputs, states, possible[:, order], *seen, classifier)
    logit, line, flexible, trees = (one[:, place] for one in found)

    def under(chances: Floats, means: list[Floats], additive: Log | None) -> Log:
        stacked = stacked_means(means, log.action, log.reward)
        weights = possible * np.maximum(problem.action_shares, 1e-12)
        level = np.sum(weights * stacked, axis=1) / weights.sum(axis=1)
        propensity, rare = _floored(problem, chances, possible[:n])
        fitted = FittedBehavior(stacked[:n], level[:n], level[ahead], rare, additive)
        return replace(log, propensity=propensity, fitted=fitted, cache=dict(log.cache))

    additive = under(stacked_chances([logit[:n]], possible[:n], log.action), [line], None)
    if classifier is None:
        flexible = stacked_chances([logit[:n], flexible[:n]], possible[:n], log.action)
    return under(flexible[:n], [line, trees], additive)


def _floored(problem: Problem, chances: Floats, possible: Bools) -> tuple[Floats, Bools]:
    """Return the chance of each action taken, and mark the chances that are near their floor."""
    floor = np.minimum(constants.LEAST_CHANCE, constants.LEAST_OF_SHARE * problem.action_shares)
    raised = np.where(possible, np.maximum(chances, floor.clip(np.finfo(float).eps)), 0.0)
    raised /= raised.sum(axis=1, keepdims=True)
    return raised[np.arange(len(raised)), problem.log.action], possible & (raised < 2 * floor)


def unmodelled_means(problem: Problem) -> Floats:
    """Return each decision's fitted mean rewards, less their fit by the default model of states."""
    log = problem.log

    def work_out() -> Floats:
        assert log.fitted is not None
        means = log.fitted.means
        if not log.has_features:
            totals = np.transpose([sum_by(log.state, one, log.n_states) for one in means.T])
            return means - totals[log.state] / np.bincount(log.state)[log.state, None]
        data = TrainingData(problem, problem.all_episodes())
        x = data._default_basis(data.states)
        return means - x @ np.linalg.solve(x.T @ x + LOGIT_RIDGE * np.eye(x.shape[1]), x.T @ means)

    return log.kept("unmodelled means", work_out)
