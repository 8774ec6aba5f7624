"""The record of what a fit estimated, from which data, and with which options."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.log import Log
from pyopeinf._diagnostics.missing import adjusted_for
from pyopeinf._estimators.options import Option, Options
from pyopeinf._evaluation.question import name_baseline
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._records.functions import Table


def recorded_options(
    given: Options,
    own: Mapping[str, Option],
    problem: Problem,
    learner: Learner,
    of_fit: dict[str, Any],
) -> dict[str, Any]:
    """`own` has the estimator's options, and `of_fit` those that its fit filled in."""
    options = {
        "gamma": given.gamma,
        "preset": given.preset,
        "learner": _in_words(learner),
        "weighting": given.weighting,
        "start": ("first", "pooled", "given")[problem.start],
        "behavior": "estimated" if problem.log.fitted else problem.log.behavior_source,
    }
    options |= {name: getattr(given, name) for name in own if own[name].check} | of_fit
    if problem.choices.small_sample_corrections:
        options["degrees_of_freedom"] = "Satterthwaite"
    if given.behavior_learner is not None:
        options["behavior_learner"] = _in_words(given.behavior_learner)
    if problem.trees:
        options["policy_class"] = repr(problem.trees.tree)
    if hasattr(options.get("moderators"), "placed_on"):
        options["moderators"] = repr(options["moderators"])
    if "baseline" in own:
        options["baseline"] = name_baseline(problem)
    if adjustments := adjusted_for(problem):
        options["adjusted_for"] = " and ".join(adjustments)
    return options


def summary_facts(
    options: dict[str, Any], own: Mapping[str, Option], problem: Problem
) -> dict[str, Any]:
    """Return what the head of the summary shows beside the usual, by its labels."""
    facts = {"Decisions": f"{problem.log.n_transitions:,}"} if problem.log.n_incomplete else {}
    facts |= {own[n].label: options[n] for n in own if own[n].label and options[n] is not None}
    return facts if problem.baseline is None else facts | {"Baseline": options["baseline"]}


def about_the_data(data: Episodes, problem: Problem) -> dict[str, Any]:
    """Return the fields of a `Study` that the data and the baseline settle."""
    log, baseline = data._log, problem.baseline
    roles = {
        "cluster": log.clusters is not None and (log.clusters.name,),
        "outcomes": log.further_names,
    }
    return {
        "labels": data._labels,
        "ids": data._ids,
        "n_transitions": data.n_transitions,
        "simulated": data._simulated,
        "clusters": None if log.clusters is None else pd.Series(log.clusters.array, data._ids),
        "roles": {role: names for role, names in roles.items() if names},
        "baseline": baseline.values if isinstance(baseline, Table) else None,
        "nonnegative_rewards": not _has_negative_rewards(log, problem),
    }


def _has_negative_rewards(log: Log, problem: Problem) -> bool:
    is_scanned = problem.log.reward is log.reward
    if problem.scale.low < 0 if is_scanned else (log.reward < 0).any():
        return True
    return any(rows and (rows.reward < 0).any() for rows in (log.unfollowed, log.spare_rows))


def _in_words(model: Any) -> str:
    """An address in memory would differ from run to run."""
    words = repr(model)
    return type(model).__name__ if " at 0x" in words else words
