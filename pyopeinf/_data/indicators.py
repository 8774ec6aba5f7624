"""Features of labels as indicators, for whatever measures distances or fits numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.log import Log


def label_features(log: Log) -> Bools:
    """Mark the features that hold the codes of labels."""
    return np.zeros(log.features.shape[1], np.bool_) if log.n_labels is None else log.n_labels > 0


@dataclass(frozen=True, eq=False)
class Indicators:
    """The labels stand in the order in which they first occur, so their names settle no tie."""

    is_label: Bools
    codes: tuple[Floats, ...]

    @classmethod
    def of(cls, log: Log, features: Floats) -> "Indicators":
        is_label = label_features(log)
        return cls(is_label, tuple(pd.unique(values) for values in features[:, is_label].T))

    def numbers(self, features: Floats) -> Floats:
        """Return the other features."""
        return features[:, ~self.is_label] if self.codes else features

    def __call__(self, features: Floats) -> Floats:
        parts = zip(features[:, self.is_label].T, self.codes, strict=True)
        return np.hstack([np.empty((len(features), 0)), *(x[:, None] == at for x, at in parts)])
