"""Further tables of estimates, beside the main parameters."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pyopeinf._inference.scores import Inference

SUBGROUPS, MODERATION, OUTCOMES, PAIRWISE = "subgroups", "moderation", "outcomes", "pairwise"
"""These name the tables. The last is worked out from a selection's main one, and is not stored."""


@dataclass(frozen=True, eq=False)
class EstimateTable:
    """Estimates with a joint inference of their own, such as those of subgroups or moderators."""

    rows: pd.DataFrame
    """Its index has the keys of each estimate. Any columns describe it, as counts of units do."""
    inference: Inference
    details: dict[str, Any] = field(default_factory=dict)
    """These are plain data about the whole table. A formula is text here, and is never run."""
