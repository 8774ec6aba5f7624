"""The R package's one way into Python."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from pyopeinf import _errors
from pyopeinf._data.episodes import Episodes
from pyopeinf._interop import episodes, estimators, rules, simulation, to_r, verbs
from pyopeinf._interop.from_r import Handle, decode
from pyopeinf._interop.interrupts import heard_by_python
from pyopeinf._interop.labelled import RFunctionError
from pyopeinf._interop.results import results_object
from pyopeinf._interop.serialize import classed, serialize, texts
from pyopeinf._interop.spelling import in_r_spelling
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._learners.tree.policy_class import Tree
from pyopeinf._results.results import Results
from pyopeinf._simulation.mdp import TabularMDP
from pyopeinf._simulation.warm_cache import warm_cache

PROTOCOL = 4
"""Raise this, here and in rbridge/R/python.R, when one side's change would break the other.

Saved episodes, MDPs and learners hold their verb and its arguments, so those verbs must go on
taking what they take today."""

_VERBS: dict[str, Callable[..., Any]] = {
    "public": verbs.call_public,
    "episodes": episodes.from_frame,
    "episodes_of_version_1": episodes.from_version_1,
    "episodes_from_arrays": episodes.from_arrays,
    "add_history": episodes.history_for_r,
    "describe": episodes.description,
    "fit": estimators.fit,
    "tailoring_gain": estimators.gain_of_tailoring,
    "regressor_learner": estimators.regressor_learner,
    "all_policies": verbs.list_policies,
    "winner_interval": verbs.winners,
    "results": verbs.call_results,
    "pairwise": verbs.pairwise,
    "pairwise_test": verbs.pairwise_test,
    "history": verbs.history,
    "evaluated_policies": verbs.evaluated_policies,
    "apply_evaluated": verbs.apply_evaluated,
    "predict": verbs.predict,
    "rule_actions": rules.rule_actions,
    "rule_to_dict": rules.rule_as_lists,
    "summary": verbs.summarize,
    "mdp": simulation.build_mdp,
    "design": simulation.design,
    "mdp_from_results": simulation.mdp_from_results,
    "mdp_method": simulation.call_mdp,
    "monte_carlo": simulation.run_monte_carlo,
    "sensitivity": simulation.run_sensitivity,
    "stop_workers": simulation.stop_workers,
    "warm_cache": warm_cache,
}


def call(verb: str, arguments: dict[str, Any] | list[Any]) -> list[Any]:
    """Return the serialized reply, and a handle to the answer if R is to keep it in Python.

    Nothing is raised, since reticulate would lose the class and add a traceback.
    """
    reply: dict[str, Any] = {}
    handle = None
    with recording(obey_filters=True) as caught:
        try:
            nodes = dict(arguments)  # With no arguments, R sends an empty list.
            with heard_by_python():
                answer = _VERBS[verb](**{name: decode(node, name) for name, node in nodes.items()})
                reply["value"], handle = _export(answer)
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except RFunctionError as error:
            reply["failure"] = error.number
        except Exception as error:
            reply["error"] = _condition(type(error), str(error), "error")
    reply["warnings"] = [_condition(*warning, "warning") for warning in dict.fromkeys(caught)]
    return [serialize(reply), handle]


def _export(answer: Any) -> tuple[Any, Handle | None]:
    if isinstance(answer, Results):
        return results_object(answer), None
    if isinstance(answer, Episodes):
        return episodes.episodes_object(answer), Handle(answer)
    if isinstance(answer, TabularMDP):
        return simulation.mdp_object(answer), Handle(answer)
    if isinstance(answer, Tree):
        return classed({"title": in_r_spelling(repr(answer))}, "opeinf_tree_class"), Handle(answer)
    if callable(getattr(answer, "fit", None)) and not isinstance(answer, pd.DataFrame):
        return classed({"title": in_r_spelling(repr(answer))}, "opeinf_learner"), Handle(answer)
    return to_r.plain_value(answer), None


def _condition(category: type, text: str, base: str) -> Any:
    """DataError becomes opeinf_data_error, and so on. Python's own keep their names in the text."""
    ours = [kind for kind in category.__mro__ if kind.__module__ == _errors.__name__]
    words = [re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower() for kind in ours]
    classes = [f"opeinf_{word}" for word in words if word != "ope_warning"]
    message = in_r_spelling(text)
    if not ours:
        text = getattr(text, "in_r", text)
        classes, message = [f"opeinf_python_{base}"], f"{category.__name__}: {text}"
    return {"message": message, "class": texts([*classes, f"opeinf_{base}"])}
