"""Whether an end-of-study outcome is laid out as the question needs it."""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.betting import FALSE_ALARM
from pyopeinf._data.log import FIRST_ROWS
from pyopeinf._learners.problem import Problem


def repeated_outcome(problem: Problem) -> list[str]:
    """Warn where a value would count one outcome several times."""
    log, windows = problem.log, problem.windows
    if windows is not None and windows.horizon == 1:
        return []
    if not log.kept("repeated outcome", lambda: _is_repeated(log.outcomes, log.offsets)):
        return []
    return [
        f"Column {problem.labels.reward_column!r} never varies within an episode, so one outcome "
        "may be counted at every decision. If it is an end-of-study outcome, use horizon=1 for the "
        "effect of one decision on it. For the value of a whole policy, keep it in each episode's "
        "last row only, with 0 in the others, and mark that row with terminal."
    ]


def windows_without_the_outcome(problem: Problem) -> list[str]:
    """Note a horizon that is too short for most windows to reach the only outcome."""
    log, windows = problem.log, problem.windows
    if windows is None or windows.horizon == log.n_steps:
        return []
    if np.nan_to_num(log.outcomes[windows.step < log.n_steps - 1]).any():
        return []
    return [
        f"Only the last of the {log.n_steps} steps has an outcome, so the windows that end sooner "
        f"count as 0. For the value of a whole policy, use horizon={log.n_steps}. For the effect "
        "of one decision on that outcome, repeat it in each row, and use horizon=1."
    ]


def _is_repeated(outcomes: Floats, offsets: Ints) -> bool:
    """Whether outcomes differ between episodes but never within one, beyond any chance."""
    if not (seen := ~np.isnan(outcomes)).all():
        outcomes, offsets = outcomes[seen], np.append(0, seen.cumsum())[offsets]
    for values in (outcomes[:FIRST_ROWS], outcomes):
        changes = np.flatnonzero(values[1:] != values[:-1]) + 1
        if (offsets[np.searchsorted(offsets, changes)] != changes).any():
            return False
    lengths = np.diff(offsets)
    codes = np.unique(outcomes[offsets[:-1][lengths > 0]], return_inverse=True)[1]
    lengths = lengths[lengths > 0]
    # This is the chance that independent outcomes would repeat each episode's first.
    shares = np.bincount(codes, lengths)[codes] / len(outcomes)
    return bool(np.sum((lengths - 1) * np.log(shares)) < np.log(FALSE_ALARM))
