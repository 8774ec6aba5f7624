"""R's one-sided formulas as bases, which are placed on the data that they are fitted to."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.log import States
from pyopeinf._data.policies.states import state_frame
from pyopeinf._interop.labelled import RFormula, RFunction

_HOLDING_A_BASIS = ("basis", "ratio")


def with_placed_basis(learner: Any, data: Episodes) -> Any:
    """A formula's factor levels and knots must be the same for every set of states that follows."""
    if isinstance(learner, RFormula):  # R answers with a function of states.
        learner = replace(replace(learner, labels=data._labels)(_visited(data)), text=learner.text)
    if isinstance(learner, RFunction):
        return replace(learner, labels=data._labels)
    for name in set(_HOLDING_A_BASIS) & set(getattr(learner, "__dataclass_fields__", ())):
        part = getattr(learner, name)
        if (placed := with_placed_basis(part, data)) is not part:
            learner = replace(learner, **{name: placed})
    return learner


def _visited(data: Episodes) -> pd.DataFrame:
    log = data._log
    if not log.has_features:
        return state_frame(data._labels, log.all_states())
    seen = log.next_state >= 0
    # Each state that follows a gap is among the current ones alone.
    codes = np.concatenate([log.first_state, log.state, log.next_state[seen]])
    features = np.vstack([log.first_features, log.features, log.next_features[seen]])
    return state_frame(data._labels, States(codes, features))
