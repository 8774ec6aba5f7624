"""The fields of records from earlier format versions, as today's records take them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._records.run import PolicyFunctions, PolicyTables, policy_tables
from pyopeinf._records.study import Target

_UNSAFE = re.compile(
    "^For the same state|may be too narrow|does not allow for|can bias|was borrowed"
    "|episodes must end|too few of an action"
)
_LEARNED = "the {}policies that were learned, each judged on {} it had not seen"
_TARGETS = {
    "optimal": Target(
        "the value of an optimal policy", _LEARNED.format("", "episodes"), True, weighted=True
    ),
    "fixed": Target("the value of a fixed policy", "the policy that you gave"),
    "selected": Target("the best of several policies", "the candidates that you gave"),
} | {
    name: Target(
        f"the value of the {kind} policy", _LEARNED.format(f"{kind} ", "a fold"), True, False
    )
    for name, kind in (("greedy", "greedy"), ("smoothed", "softmax"))
}
_FACTS = {"method": "Method", "beta": "Inverse temperature"}


def migrate(record: str, old: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2 and record in ("Study", "Diagnostics"):  # warnings were among the notes
        name = "warnings" if record == "Study" else "_warnings"
        old[name] = tuple(note for note in old["notes"] if _UNSAFE.search(note))
    if version < 3 and record == "Study":
        old["target"], options = _TARGETS[old["target"]], old["options"]
        old["facts"] = {_FACTS[name]: options[name] for name in _FACTS if name in options}
    if version < 3 and record == "FittedProcess":
        old["available"] = old.pop("permitted")
    if version < 3 and "_runs" in old:
        n_actions = len(old["_study"].labels.actions)
        old["_runs"] = tuple(
            replace(run, policies=_policies(run.policies, n_actions)) for run in old["_runs"]
        )
    return old


def _policies(stored: Any, n_actions: int) -> PolicyTables | PolicyFunctions:
    if isinstance(stored, tuple):
        return PolicyFunctions(stored)
    return PolicyTables(np.eye(n_actions), stored) if stored.ndim == 2 else policy_tables(stored)
