"""Tests of time-homogeneity and of the Markov property.

Under both, what follows a decision depends on its state and action alone. So within each such
cell, the reward and the next state's value should be unrelated to time and to the past.

Where no table gives the behavior policy, a third check asks whether it stayed the same over time.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import smoother, thresholds
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.values import show
from pyopeinf._diagnostics.dependence import Dependence, slope_tests
from pyopeinf._diagnostics.smoother import smooth_residuals
from pyopeinf._diagnostics.strata import episode_of_row
from pyopeinf._inference.clustered import slope_test, within_groups

COLUMNS = ["check", "outcome", "covariate", "slope", "statistic", "p_value", "check_p_value"]
TIME, MARKOV, STEADY = "time-homogeneity", "Markov property", "steady behavior"

_PREVIOUS_ACTION = "previous action's rank"


def check_assumptions(
    log: Log, labels: Labels, values: Floats, next_values: Floats
) -> pd.DataFrame:
    """`values` has the value of each transition's state, and `next_values` that of its next."""
    outcomes, rows = outcomes_of(log, next_values), rows_with_past(log, 1)
    time = log.steps().astype(np.float64)
    past = _earlier_rewards(log, rows) | {
        "previous state's value": values[rows - 1],
        _PREVIOUS_ACTION: log.action[rows - 1].astype(np.float64),
    }
    markov = list(slope_tests(log, rows, outcomes, past))
    if log.has_features:
        markov = _second_look(log, rows, outcomes, past, markov)
    if all(one.covariate != _PREVIOUS_ACTION for one in markov):
        markov += _earlier_action(log, outcomes)
    found = {TIME: slope_tests(log, slice(None), outcomes, {"time": time}), MARKOV: markov}
    records = [(check, y, x, *test) for check in found for y, x, test, _ in found[check]]
    if log.behavior is None:
        records += _behavior_trends(log, labels, time)
    table = pd.DataFrame(records, columns=COLUMNS[:-1]).astype(dict.fromkeys(COLUMNS[3:-1], float))
    by_check = table.groupby("check")["p_value"]
    bonferroni = by_check.transform("min") * by_check.transform("size")
    return table.assign(check_p_value=np.minimum(bonferroni, 1.0))


def failed_checks(checks: pd.DataFrame, level: float = thresholds.CHECK_LEVEL) -> list[str]:
    failed = set(checks["check"][checks["check_p_value"] < level])
    return [name for name in (MARKOV, TIME, STEADY) if name in failed]


def of_the_model(failed: list[str]) -> str:
    """Name those of the failed checks on which only a fit without a horizon rests."""
    names = (f"the {name}" if name == MARKOV else name for name in failed if name != STEADY)
    return " and of ".join(names)


def evidence(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def outcomes_of(log: Log, next_values: Floats) -> dict[str, Floats]:
    return {"reward": log.reward, "next state's value": next_values}


def rows_with_past(log: Log, depth: int) -> Ints:
    """Return the transitions that directly follow so many others, with no gap."""
    episode, steps = episode_of_row(log), log.steps()
    same = episode[depth:] == episode[:-depth]
    return np.flatnonzero(same & (steps[depth:] - steps[:-depth] == depth)) + depth


def mean_earlier_reward(log: Log, rows: Ints) -> Floats:
    first = log.offsets[episode_of_row(log)[rows]]
    earlier = np.concatenate([[0.0], np.cumsum(log.reward - log.reward.mean())])
    return (earlier[rows] - earlier[first]) / (rows - first)


def _second_look(
    log: Log,
    rows: Ints,
    outcomes: dict[str, Floats],
    past: dict[str, Floats],
    first: list[Dependence],
) -> list[Dependence]:
    """Test a doubtful outcome again, under a model that can follow intricate functions.

    What splines miss in one reward they miss in the one before, and that looks like memory. So the
    earlier rewards, too, give way to what the model leaves of them.
    """
    level = smoother.SECOND_LOOK_LEVEL / max(len(first), 1)
    doubtful = {one.outcome for one in first if one.test.p_value < level}
    if not doubtful:
        return first
    left = {y: smooth_residuals(log, outcomes[y]) for y in outcomes if y in {*doubtful, "reward"}}
    past = past | _earlier_rewards(replace(log, reward=left["reward"].held_out), rows)
    again = slope_tests(log, rows, {y: left[y].fitted for y in left if y in doubtful}, past)
    second = {(one.outcome, one.covariate): one for one in again}
    return [second.get((one.outcome, one.covariate), one) for one in first]


def _earlier_rewards(log: Log, rows: Ints) -> dict[str, Floats]:
    mean = mean_earlier_reward(log, rows)
    return {"previous reward": log.reward[rows - 1], "mean earlier reward": mean}


def _earlier_action(log: Log, outcomes: dict[str, Floats]) -> list[Dependence]:
    """Test the latest action that the state lacks, or too short a history would pass."""
    for depth in range(2, thresholds.DEEPEST_LAG + 1):
        rows = rows_with_past(log, depth)
        earlier = {f"action {depth} decisions ago": log.action[rows - depth].astype(np.float64)}
        if found := list(slope_tests(log, rows, outcomes, earlier)):
            return found
    return []


def _behavior_trends(log: Log, labels: Labels, time: Floats) -> Iterator[tuple[Any, ...]]:
    commonest = np.argsort(-np.bincount(log.action), kind="stable")[:-1]
    taken = {
        f"chance of action {show(labels.actions[a])}": (log.action == a).astype(np.float64)
        for a in commonest[: thresholds.ACTIONS_TESTED]
    }
    if log.has_features:
        merged = replace(log, action=np.zeros_like(log.action), available=log.available[:, :1])
        for outcome, _, found, _ in slope_tests(merged, slice(None), taken, {"time": time}):
            yield (STEADY, outcome, "time", *found)
        return
    time = within_groups(time, log.state)
    for outcome, values in taken.items():
        if test := slope_test(within_groups(values, log.state), time, log.unit_of_row()):
            yield (STEADY, outcome, "time", *test)
