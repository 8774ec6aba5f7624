"""R's one-sided formulas as bases or moderators, placed on the data that they are fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.states import state_frame
from pyopeinf._interop.labelled import RFormula, RFunction, formula_variables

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


@dataclass(frozen=True, repr=False)
class FormulaModerators:
    """R makes these regressors itself, and names them."""

    formula: RFormula

    def __repr__(self) -> str:
        return self.formula.text

    def columns_among(self, names: Sequence[Any]) -> list[Any]:
        return [name for name in formula_variables(self.formula.text) if name in names]

    def placed_on(
        self, columns: pd.DataFrame, labels: Labels
    ) -> Callable[[pd.DataFrame], pd.DataFrame]:
        """Dates have become numbers of days. R builds the other columns again from plain labels."""
        types = tuple(one for one in labels.column_types if not labels.dated_kind(one[0]))
        labels = replace(labels, column_types=types, dated=())
        as_plain = {one[0]: object for one in types if columns.dtypes.get(one[0]) == "category"}
        placed = replace(self.formula, labels=labels)(columns.astype(as_plain))
        return lambda rows: replace(placed, labels=labels)(rows.astype(as_plain))
