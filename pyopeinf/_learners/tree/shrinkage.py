"""How far a tree at a horizon follows the residuals of the pooled model.

A search over thousands of trees finds splits in pure noise. So a tree grows on the model's fitted
effects plus only a share of the residuals. One on the whole doubly robust scores takes its place
if it is clearly better, so that enough data find the best tree even where the model is wrong.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import estimation

Grown = TypeVar("Grown")


def with_shrunk_residuals(grow: Callable[[float], tuple[Grown, Floats]]) -> Grown:
    """`grow` takes the share, and gives a tree with its whole score at each training decision."""
    (shrunk, of_shrunk), (whole, of_whole) = grow(estimation.TREE_RESIDUAL_SHARE), grow(1.0)
    lead = of_whole - of_shrunk
    is_clear = lead.sum() > estimation.TREE_LEAD_Z * np.sqrt(np.sum(lead**2))
    return whole if is_clear else shrunk
