"""The true answer to an estimator's question: from which states, and for how many decisions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.labels import Labels
from pyopeinf._errors import DataError
from pyopeinf._options import check_choice, check_count
from pyopeinf._simulation import inputs
from pyopeinf._simulation.process import Process


@dataclass(frozen=True, eq=False)
class Truth:
    process: Process
    start: Floats  # This is the initial distribution of the full state.
    horizon: int | None

    def values(self, policies: Floats) -> Floats:
        """Return the K values of (K, S, A) policies of the full state."""
        if self.horizon is None:
            return np.einsum("ks,s->k", self.process.state_values(policies), self.start)
        return np.einsum("ks,s->k", self.process.values_within(policies, self.horizon), self.start)

    def behavior_value(self) -> float:
        if self.horizon is None:
            return float(np.einsum("s,s", self.process.behavior_values, self.start))
        return float(self.values(self.process.behavior[None])[0])


def read_truth(
    process: Process, labels: Labels, horizon: Any, start: Any, length: Any, dropout: Any
) -> Truth:
    horizon = None if horizon is None else check_count("horizon", horizon, low=1)
    length = None if length is None else check_count("length", length, low=1)
    hazard = inputs.read_dropout(labels, dropout)
    if horizon is not None and length is not None and horizon > length:
        raise DataError(
            f"horizon={horizon} is longer than the episodes, of length {length}. Shorten it."
        )
    if start is None:
        start = "first" if horizon is None else "pooled"
    if not isinstance(start, str):
        return Truth(process, inputs.read_initial(labels, start), horizon)
    if check_choice("start", start, ("first", "pooled")) == "first":
        return Truth(process, process.start, horizon)
    if length is None:
        raise DataError(
            "A pooled start, which is the default with a horizon, averages over a trial's "
            "decisions. Give their planned number as length, and any dropout."
        )
    visits = process.exposure(length - (horizon or 1) + 1, hazard)
    return Truth(process, visits / visits.sum(), horizon)
