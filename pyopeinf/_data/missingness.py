"""How often outcomes are missing and episodes stop early, by action and over time."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log

_PERIODS = 30


def missingness(log: Log, labels: Labels) -> pd.DataFrame:
    """Count the decisions by period and action. It is empty where nothing is missing.

    A period is one decision, or several in a long trial. Dropout is an episode's last decision,
    where that is neither terminal nor the last that was planned.
    """
    blank, step, n_steps = np.isnan(log.outcomes), log.steps(), log.n_steps
    at_risk = (step < n_steps - 1) & (log.next_state != TERMINAL)
    leaves = at_risk & is_last_decision(log)
    if not (blank.any() or leaves.any()):
        return pd.DataFrame()
    width = -(-n_steps // _PERIODS)
    firsts = np.arange(0, n_steps, width)
    place = step // width * log.n_actions + log.action
    marks = {"decisions": None, "missing": blank, "at_risk": at_risk, "dropout": leaves}
    counts = {
        name: np.bincount(place, one, len(firsts) * log.n_actions).astype(np.int64)
        for name, one in marks.items()
    }
    index = pd.MultiIndex.from_product(
        [firsts + 1, labels.action_index()], names=["decision", "action"]
    )
    return pd.DataFrame(counts, index=index)


def is_last_decision(log: Log) -> Bools:
    last: Ints = log.offsets[1:][log.lengths() > 0] - 1
    return np.bincount(last, minlength=log.n_transitions) > 0
