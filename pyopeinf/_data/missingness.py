"""How often outcomes are missing and episodes stop early, by action and over time."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log

_PERIODS = 30


def missingness(log: Log, labels: Labels, *, if_available: bool = False) -> pd.DataFrame:
    """Count the decisions by action and period: one decision, or several in a long trial.

    The table is empty where no outcome is missing and nobody leaves. Only the available decisions
    compare the actions fairly, since all others have the default.
    """
    if not (log.n_incomplete and np.isnan(log.outcomes).any()) and not len(dropouts(log)):
        return pd.DataFrame()
    blank, step, n_steps = np.isnan(log.outcomes), log.steps(), log.n_steps
    at_risk, leaves = (step < n_steps - 1) & (log.next_state != TERMINAL), np.zeros_like(blank)
    leaves[dropouts(log)] = True
    width = -(-n_steps // _PERIODS)
    firsts = np.arange(0, n_steps, width)
    place = step // width * log.n_actions + log.action
    counted = log.has_choice[log.state] | (not if_available or labels.available_column is None)
    marks = {"decisions": counted, "missing": blank, "at_risk": at_risk, "dropout": leaves}
    counts = {
        name: np.bincount(place, one & counted, len(firsts) * log.n_actions).astype(np.int64)
        for name, one in marks.items()
    }
    index = pd.MultiIndex.from_product(
        [firsts + 1, labels.action_index()], names=["decision", "action"]
    )
    return pd.DataFrame(counts, index=index)


def dropouts(log: Log) -> Ints:
    """Return the episodes' last decisions that are neither terminal nor the last of the trial."""
    lengths = log.lengths()
    last = log.offsets[1:][lengths > 0] - 1
    step = lengths[lengths > 0] - 1 if log.step is None else log.step[last]
    return last[(step < step.max()) & (log.next_state[last] != TERMINAL)]
