"""From the option `budget` to the decisions that it counts, and the action that is free."""

from dataclasses import replace

import numpy as np

from pyopeinf._data.values import listing, show
from pyopeinf._errors import DataError
from pyopeinf._learners.budget import Budget
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import Table


def check_horizon(horizon: int | None) -> None:
    if horizon != 1:
        raise DataError(
            "budget needs horizon=1. Over more decisions, a policy would change which ones it "
            "meets, and so how often it treats. To count the later effects of each treatment, "
            "give horizon=1 with later_outcomes."
        )


def with_budget(problem: Problem, share: float) -> Problem:
    assert problem.windows is not None
    labels, log, default = problem.labels, problem.log, _default_action(problem)
    counted = problem.windows.starts & problem.has_choice[log.state]
    if not counted.any():
        raise DataError(
            "budget is a share of the decisions that had a choice, but none that counts had one. "
            "Check available and among, or drop budget."
        )
    if len(lacking := np.flatnonzero(problem.has_choice & ~problem.possible[:, default])):
        raise DataError(
            f"budget needs the default action, {show(labels.actions[default])}, to be possible at "
            f"every decision, but the trial never gave it in state "
            f"{listing((labels.states[s] for s in lacking), 3)} of "
            f"{listing(labels.state_columns)}. Leave those decisions out of the data, or drop "
            "budget."
        )
    numbers = np.diff(np.append(0.0, counted.cumsum())[log.offsets])
    is_default, free = np.arange(log.n_actions) == default, problem.has_choice[:, None]
    budget = Budget(
        share,
        default,
        counted.astype(np.float64),
        numbers,
        treatments=problem.possible & free & ~is_default,
        untreated=np.where(free, is_default, log.available).astype(np.float64),
    )
    return replace(problem, budget=budget)


def _default_action(problem: Problem) -> int:
    labels, baseline = problem.labels, problem.baseline
    if labels.default_action is not None:
        return labels.actions.index(labels.default_action)
    if isinstance(baseline, Table):
        always = (baseline.values[problem.has_choice] == 1).all(axis=0)
        if always.any():
            return int(always.argmax())
    raise DataError(
        "budget limits the actions other than a default action, such as no message, but there is "
        f"none. Give one of {listing(labels.actions)} as the baseline, or build the episodes with "
        "available and default_action."
    )
