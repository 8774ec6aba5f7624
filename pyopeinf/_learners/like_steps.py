"""The steps whose rewards are alike, where a final outcome stands beside placeholders of 0.

Every policy then gets one reward of each kind, so a kind's origin changes no comparison. A spread
that is taken over all rewards would depend on it.
"""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._learners.windows import Windows


def kinds_of_steps(log: Log, gamma: float, windows: Windows | None) -> Ints | None:
    """Return each decision's kind, from 0, or None where all rewards are alike.

    It is for logs with a horizon or with terminal transitions.
    """
    if log.n_steps == 1:
        return None
    ends, step, last = log.next_state == TERMINAL, log.steps(), log.n_steps - 1
    if ends.any() and (step[ends] < last).any():
        return ends.astype(np.intp) if counts_one_ending(log, gamma, windows) else None
    earlier = log.reward[step < last]
    is_whole = ends.any() or (windows is not None and windows.horizon > last)
    return step if is_whole or (earlier == earlier[:1]).all() else None


def counts_one_ending(log: Log, gamma: float, windows: Windows | None) -> bool:
    """Whether every policy's value holds exactly one terminal reward, undiscounted."""
    if windows is None:
        return gamma == 1
    at_last = log.next_state[windows.step == log.n_steps - 1]
    all_end = bool((at_last == TERMINAL).all())
    return windows.gamma == 1 and windows.horizon == log.n_steps and all_end


def means_by_kind(reward: Floats, kinds: Ints) -> Floats:
    """Return the mean reward of each decision's kind. That of equal rewards is exact."""
    origins = np.zeros(kinds.max() + 1)
    origins[kinds] = reward
    shifts = np.bincount(kinds, reward - origins[kinds]) / np.maximum(np.bincount(kinds), 1)
    return (origins + shifts)[kinds]
