"""Episodes for R."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.markers import labels_as_written
from pyopeinf._data.history import history_columns
from pyopeinf._data.labels import Labels
from pyopeinf._data.new_columns import Copied
from pyopeinf._errors import DataError, warn
from pyopeinf._interop import to_r
from pyopeinf._interop.labelled import ActionColumns, for_labels
from pyopeinf._interop.serialize import RVector, classed
from pyopeinf._interop.spelling import in_r_spelling
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._options import check_flag

_POSITION = re.compile(
    r"\b([Ee]pisode|step|state|action|such as|the code|which is) (\d[\d,]*\d|\d)"
)
_CODES = re.compile(r"(?<=actions \()[\d, ]+|(?<=actions are )[\d, ]+")


def from_frame(data: Any, behavior: Any, simulated: Any, **roles: Any) -> Episodes:
    simulated = check_flag("simulated", simulated)
    if isinstance(behavior, ActionColumns | pd.DataFrame | Mapping) and _needs_labels(behavior):
        behavior = for_labels(behavior, Episodes.from_frame(data, **roles)._labels, "behavior")
    return Episodes.from_frame(data, behavior=behavior, simulated=simulated, **roles)


def from_version_1(**arguments: Any) -> Episodes:
    with labels_as_written():
        return from_frame(**arguments)


def from_arrays(states: Any, actions: Any, behavior: Any, simulated: Any, **rest: Any) -> Episodes:
    """R's codes count from 1."""
    try:
        with recording(obey_filters=True) as caught:
            data = Episodes.from_arrays(
                states if np.ndim(states) == 3 else _less_one(states),
                _less_one(actions),
                behavior=_keys_less_one(behavior),
                simulated=check_flag("simulated", simulated),
                **rest,
            )
    except DataError as error:
        raise DataError(from_one(getattr(error.args[0], "in_r", str(error)))) from None
    for category, text in caught:
        warn(from_one(getattr(text, "in_r", text)), cast(Any, category))
    labels = replace(
        data._labels,
        states=tuple(range(1, len(data._labels.states) + 1)),
        actions=tuple(range(1, len(data._labels.actions) + 1)),
        feature_columns=tuple(f"x{j + 1}" for j in range(len(data._labels.feature_columns))),
    )
    said = [from_one(message) for message in data._warnings]
    return Episodes(data._log, labels, data._ids + 1, warnings=said, simulated=data._simulated)


def history_for_r(data: Any, **options: Any) -> dict[str, Any]:
    """Lags go as row numbers, so that R copies the values and keeps their class."""
    return {
        name: {"column": new.column, "rows": np.where(new.rows < 0, np.nan, new.rows + 1)}
        if isinstance(new, Copied)
        else new
        for name, new in history_columns(data, **options)[1].items()
    }


def episodes_object(data: Episodes) -> RVector:
    members = {
        "n_episodes": data.n_episodes,
        "n_transitions": data.n_transitions,
        "state_labels": state_labels(data._labels),
        "action_labels": to_r.vector(data.action_labels),
        "simulated": data._simulated,
        "title": repr(data),
    }
    return classed(members, "opeinf_episodes")


def description(data: Episodes) -> RVector:
    facts = data.describe().astype(str)
    if "notes" in facts:
        facts["notes"] = in_r_spelling(facts["notes"])
    return to_r.named(facts)


def state_labels(labels: Labels) -> RVector | None:
    """Return a vector for one state column, and a data frame for several."""
    if len(labels.state_columns) > 1:
        return to_r.frame(pd.DataFrame(index=labels.state_index()))
    return to_r.vector(labels.states) if labels.state_columns else None


def from_one(message: str) -> str:
    """Count the positions and codes in a message about arrays from 1."""
    message = _POSITION.sub(lambda m: f"{m[1]} {int(m[2].replace(',', '')) + 1:,}", message)
    message = _CODES.sub(lambda m: re.sub(r"\d+", lambda n: str(int(n[0]) + 1), m[0]), message)
    message = message.replace("negative codes", "codes below 1").replace("from 0,", "from 1,")
    return message.replace("above the largest", "no less than the largest")


def _needs_labels(behavior: Any) -> bool:
    if isinstance(behavior, Mapping):
        return any(", " in key and np.iterable(row) for key, row in behavior.items())
    if isinstance(behavior, pd.DataFrame):
        return any(isinstance(name, str) and ", " in name for name in behavior.index)
    return True


def _less_one(codes: Any) -> Any:
    if not isinstance(codes, np.ndarray) or codes.dtype.kind not in "bif":
        return codes
    # A fraction stays as it is, for the message that refuses it.
    return codes - (codes == np.floor(codes) if codes.dtype.kind == "f" else 1) * 1


def _keys_less_one(behavior: Any) -> Any:
    def code(name: str) -> int:
        if not name.isdecimal() or int(name) < 1:
            raise DataError(f"behavior has the name {name!r}. Name by codes from 1, or not at all.")
        return int(name) - 1

    if isinstance(behavior, Mapping):
        return {code(key): _keys_less_one(value) for key, value in behavior.items()}
    return behavior
