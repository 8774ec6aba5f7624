"""What an episode's own past says of its next outcome. It is a control, and never enters a rule."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.pooled import OWN_PAST_PSEUDO_COUNT
from pyopeinf._data.log import Log

NAMES = ("time", "last outcome", "mean of earlier outcomes")


def own_past(log: Log) -> tuple[Floats, Floats]:
    """Return those columns as they stand before each decision, and as they stand after it."""
    step, first = log.steps(), np.repeat(log.offsets[:-1], log.lengths())
    outcome = log.reward - log.reward.mean()
    so_far, n_earlier = np.cumsum(outcome), np.arange(len(first)) - first
    mean = (so_far - (so_far - outcome)[first]) / (n_earlier + 1 + OWN_PAST_PSEUDO_COUNT)
    after = np.column_stack([step + 1, outcome, mean])
    before = np.roll(after, 1, axis=0) * (n_earlier > 0)[:, None]
    before[:, 0] = step
    return before, after
