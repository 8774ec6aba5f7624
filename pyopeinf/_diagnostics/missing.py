"""Whom the estimates are about where data are missing, what they assume, and when that may fail."""

from itertools import islice

import numpy as np

from pyopeinf._arrays import Bools
from pyopeinf._constants import missing, thresholds
from pyopeinf._data.missingness import dropouts
from pyopeinf._data.values import count, show
from pyopeinf._evaluation.missing.dropout import continuations
from pyopeinf._evaluation.missing.outcomes import outcome_models
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.windows import Windows

_BELOW_FLOOR = f"a fitted probability under {missing.LEAST_CHANCE:g}"


def adjusted_for(problem: Problem) -> list[str]:
    """Name the adjustments on which the estimates rest."""
    outcomes = ["missing outcomes"] * (problem.log.seen_reward is not None)
    return outcomes + ["dropout"] * any(continuations(problem))


def notes(problem: Problem) -> list[str]:
    return on_outcomes(problem) + _on_dropout(problem) if problem.choices.keeps_censored else []


def warnings(problem: Problem) -> list[str]:
    found = []
    floored = _floored_outcomes(problem)
    if floored.any() and (share := floored[_outcomes_used(problem)].mean()) > missing.FLOOR_SHARE:
        found.append(
            f"Column {problem.labels.reward_column!r} was almost never observed at "
            f"{share:.0%} of the decisions{_where(problem, floored)}: being observed has "
            f"{_BELOW_FLOOR}. There the estimates rest on a fitted mean, and the intervals may "
            "miss. If a blank there means that nothing happened, put 0. Otherwise leave out the "
            "people or the periods that have almost no outcomes."
        )
    windows, floored = problem.windows, _floored_dropout(problem)
    if floored.mean() > missing.FLOOR_SHARE:
        found.append(
            f"Almost every episode drops out after {floored.mean():.0%} of the "
            f"decisions{_where(problem, floored)}: continuing has {_BELOW_FLOOR}. What follows "
            "them rests on a fitted mean, and the intervals may miss. If the process ends there, "
            "mark those rows with `terminal`. Otherwise use horizon=1."
        )
    elif (
        windows
        and (share := _unrepresented_share(problem, windows)) > thresholds.UNREPRESENTED_SHARE
    ):
        found.append(
            f"In {share:.0%} of the windows the model alone supplies the last rewards, since "
            f"hardly any episode lasts so long: the longest spans {windows.log.n_steps} "
            "decisions, and is taken as the planned length. The intervals may miss. Cut the "
            "longest episodes to the planned length, or use a shorter horizon."
        )
    return found


def on_outcomes(problem: Problem) -> list[str]:
    if (outcomes := problem.log.seen_reward) is None:
        return []
    blank = np.isnan(outcomes)[used := _outcomes_used(problem)]
    missed, about = count(int(blank.sum()), "decision"), "decisions"
    if not used.all():
        missed, about = f"{int(blank.sum()):,} of the {len(blank):,} decisions that count", "these"
    return [
        f"The outcome is missing at {missed} ({blank.mean():.1%}). The estimates are about all "
        f"{about}, and not only those with an outcome. They assume "
        f"that it is missing at random: that being missing depends only on {_recorded(problem)}, "
        "and not on the unobserved outcome "
        f"itself.{_on_floor(_floored_outcomes(problem), 'being observed')}"
    ]


def _on_dropout(problem: Problem) -> list[str]:
    log, windows, said = problem.log, problem.windows, []
    if n_left := len(dropouts(log)):
        said.append(
            f"Of the episodes, {n_left:,} ({n_left / log.n_episodes:.1%}) drop out: they stop "
            f"before decision {log.n_steps:,} without being terminal."
        )
    given = "the state and the action"
    if any(continuations(problem)):
        given = f"the last outcome, {_recorded(problem)}"
    assumption = f"That assumes that dropout depends only on {given}."
    if windows is None:
        if said:
            said.append(f"The values are those that would be seen without dropout. {assumption}")
    else:
        if said and windows.last_start:
            said.append(
                "Windows start only at the decisions that were made, so the estimates are about "
                "those who were still in the trial."
            )
        if completed := windows.censored_share * any(continuations(problem)):
            said.append(
                f"Dropout or gaps cut {100 * completed:.3g}% of the windows short. They are "
                f"treated as censored, with a doubly robust adjustment. {assumption}"
            )
    return [" ".join(said) + _on_floor(_floored_dropout(problem), "continuing")] if said else []


def _recorded(problem: Problem) -> str:
    covariates = " the covariates," * bool(problem.labels.covariate_columns)
    features = " the features," * bool(problem.labels.feature_columns)
    return f"the state,{features}{covariates} the action and the episode's past"


def _on_floor(floored: Bools, event: str) -> str:
    if not floored.any():
        return ""
    return (
        f" The fitted probability of {event} was truncated from below at {missing.LEAST_CHANCE:g} "
        f"in {count(int(floored.sum()), 'decision')} ({floored.mean():.1%})."
    )


def _floored_outcomes(problem: Problem) -> Bools:
    if problem.log.seen_reward is None:
        return np.zeros(1, np.bool_)
    floored = outcome_models(problem.log, problem.labels).chance < missing.LEAST_CHANCE
    return floored & _outcomes_used(problem)


def _outcomes_used(problem: Problem) -> Bools:
    """At a horizon of 1, an outcome where no window starts enters no estimate."""
    if (windows := problem.windows) is not None and windows.horizon == 1:
        return windows.starts
    return np.ones(problem.log.n_transitions, np.bool_)


def _floored_dropout(problem: Problem) -> Bools:
    parts = [one.floored for one in continuations(problem) if one]
    return np.logical_or.reduce(parts) if parts else np.zeros(1, np.bool_)


def _unrepresented_share(problem: Problem, windows: Windows) -> float:
    """Return the share of the windows that stop where too few others go on to stand for them."""
    if not (parts := [one.shortfall for one in continuations(problem) if one]):
        return 0.0
    shortfall, n = np.max(parts, axis=0), problem.log.n_transitions
    steps = islice(windows.walk(np.arange(n), np.ones(n)), windows.horizon - 1)
    return sum(float(one.weight @ shortfall[one.rows]) for one in steps) / windows.starts.sum()


def _where(problem: Problem, marked: Bools) -> str:
    """Name a state, an action or a time that holds most of these decisions, but few of the rest."""
    log, labels = problem.log, problem.labels
    for words, codes, names in (
        ("in state", log.state, labels.states),
        ("after action", log.action, labels.actions),
        ("at decision number", log.steps(), range(1, log.n_steps + 1)),
    ):
        commonest = int(np.bincount(codes[marked]).argmax())
        if np.mean(codes[marked] == commonest) > max(0.75, np.mean(codes == commonest) + 0.1):
            return f", mostly {words} {show(names[commonest])}"
    return ""
