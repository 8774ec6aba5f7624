"""Known MDPs, Monte Carlo studies and sensitivity tables, for R."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.tailoring import tailoring_gain
from pyopeinf._interop import to_r
from pyopeinf._interop.episodes import state_labels
from pyopeinf._interop.estimators import labelled_options, taking_r_options
from pyopeinf._interop.labelled import for_labels
from pyopeinf._interop.results import restore
from pyopeinf._interop.serialize import RVector, classed, texts
from pyopeinf._interop.spelling import in_r_spelling
from pyopeinf._options import check_choice
from pyopeinf._sensitivity.run import sensitivity
from pyopeinf._simulation import designs, inputs
from pyopeinf._simulation.mdp import TabularMDP
from pyopeinf._simulation.monte_carlo import monte_carlo

_TABLES = ("rewards", "behavior", "start", "available")

_BY_STATE = ("dropout", "missing")


def mdp_object(mdp: TabularMDP) -> RVector:
    states, actions = mdp.state_labels, mdp.action_labels
    members = {
        "gamma": mdp.gamma,
        "state_labels": state_labels(mdp._labels),
        "action_labels": to_r.vector(actions),
        "transitions": to_r.array(mdp.transitions, states, actions, states),
        **{name: to_r.plain_value(getattr(mdp, name)) for name in ("rewards", "behavior", "start")},
        "hidden": texts(mdp.hidden),
        "title": repr(mdp),
    }
    return classed(members, "opeinf_mdp")


def build_mdp(transitions: Any, state_labels: Any, action_labels: Any, **rest: Any) -> TabularMDP:
    transitions = inputs.read_transitions(transitions)
    if isinstance(state_labels, pd.DataFrame):
        state_labels = state_labels.set_index(list(state_labels.columns)).index
    labels = inputs.read_labels(state_labels, action_labels, *transitions.shape[:2])
    rest |= {name: for_labels(rest[name], labels, name) for name in _TABLES}
    return TabularMDP(transitions, state_labels=state_labels, action_labels=action_labels, **rest)


def design(name: Any) -> TabularMDP:
    """States and actions that are only numbered count from 1."""
    mdp = getattr(designs, check_choice("name", name, designs.__all__))()
    for part in ("states", "actions"):
        labels = getattr(mdp._labels, part)
        if labels == tuple(range(len(labels))):
            mdp._labels = replace(mdp._labels, **{part: tuple(code + 1 for code in labels)})
    return mdp


def mdp_from_results(document: Any) -> TabularMDP:
    return TabularMDP.from_results(restore(document))


def call_mdp(mdp: TabularMDP, name: str, **arguments: Any) -> Any:
    if "results" in arguments:
        arguments["results"] = restore(arguments["results"])
    if "policy" in arguments:
        policy, view = arguments["policy"], mdp._view
        labels = mdp._labels if view.names_hidden(policy) else view.labels
        arguments["policy"] = for_labels(policy, labels, "policy")
    answer = getattr(mdp, name)(**labelled_options(arguments, mdp._labels, ("start", *_BY_STATE)))
    if isinstance(answer, Episodes):
        return Episodes(answer._log, answer._labels, answer._ids + 1, simulated=True)
    return answer


def run_monte_carlo(designs: Any, estimators: dict[str, Any], **options: Any) -> Any:
    first = next(iter(designs.values())) if isinstance(designs, Mapping) else designs

    def builder(name: str, given: dict[str, Any]) -> Any:
        if name == "tailoring_gain":
            return partial(tailoring_gain, **labelled_options(given, first._labels, ["start"]))
        return partial(taking_r_options(name), **given)

    builders = {n: builder(one["estimator"], one["options"] or {}) for n, one in estimators.items()}
    answer = monte_carlo(designs, builders, **labelled_options(options, first._labels, _BY_STATE))
    if isinstance(answer, pd.DataFrame):
        return answer
    summary, rows = answer[0], _with_r_messages(answer[1])
    return {"summary": summary, "replications": rows.assign(replication=rows["replication"] + 1)}


def run_sensitivity(estimator: str, data: Any, grid: Any, fixed: Any, **options: Any) -> Any:
    table = sensitivity(taking_r_options(estimator), data, grid or None, **options, **(fixed or {}))
    return _with_r_messages(table)


def _with_r_messages(table: pd.DataFrame) -> pd.DataFrame:
    def reword(name: str) -> pd.Series:
        texts = [in_r_spelling(one) if isinstance(one, str) else one for one in table[name]]
        return pd.Series(texts, table.index, table[name].dtype)

    return table.assign(**{n: reword(n) for n in ("error", "warning", "warnings") if n in table})


def stop_workers() -> None:
    """R can quit without shutting Python down, which would leave joblib's processes waiting."""
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor(reuse=True).shutdown(kill_workers=True)
