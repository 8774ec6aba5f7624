"""When NSAVE refits. The schedule depends on sizes only, never on outcomes."""

import math

import numpy as np

from pyopeinf._data.log import Log
from pyopeinf._errors import DataError
from pyopeinf._estimators.options import Options
from pyopeinf._estimators.presets import Preset
from pyopeinf._kernels.fused import Schedule
from pyopeinf._learners.problem import LARGE_CELLS

FEWEST_SCORED = 10

_GROWTH = 0.02
_MANY_EPISODES, _MOST_BLOCKS = 5_000, 100  # among so many, the first few policies hardly count
_CELL_REFITS = 500_000  # cells times refits in one ordering, past which the solves dominate
_ROOT_REFITS, _TREE_ROW_REFITS = 1_000, 150_000
_FEWEST_REFITS, _FEWEST_WITH_FEATURES = 8, 5


def plan_blocks(log: Log, options: Options, preset: Preset) -> Schedule:
    n_episodes = log.n_episodes
    first = _initial_size(log, options, preset)
    if options.refit_every is not None:
        start = np.arange(first, n_episodes, min(options.refit_every, n_episodes), dtype=np.int64)
    else:
        growth = max(_GROWTH, (n_episodes / first) ** (1 / _most_refits(log, options, first)) - 1)
        starts, fewest = [first], 5 if n_episodes <= _MANY_EPISODES else n_episodes // _MOST_BLOCKS
        while (following := starts[-1] + max(fewest, int(growth * starts[-1]))) < n_episodes:
            starts.append(following)
        start = np.array(starts, dtype=np.int64)

    window = min(options.scale_window or n_episodes, n_episodes)
    fit_stop = start
    if preset.scale == "held_out":
        held_out = start // 4 if options.scale_window is None else np.minimum(window, start // 2)
        fit_stop = recent_start = start - np.maximum(held_out, 2)
    else:
        recent_start = np.maximum(start - window, 0)
        if preset.scale == "online":
            recent_start[1:] = start[1:]  # later scales reuse the scores already made
    return Schedule(fit_stop, recent_start, start, np.append(start[1:], n_episodes))


def _most_refits(log: Log, options: Options, first: int) -> float:
    """In one ordering. A little under a whole number, or rounding would leave a tiny last block."""
    n_cells = log.available.size
    most = max(_CELL_REFITS / n_cells / max(n_cells / LARGE_CELLS, 1), _FEWEST_REFITS)
    if not log.has_features:
        return most
    if options.policy_class is not None:  # a tree takes several fits of all rows
        most = min(most, max(_TREE_ROW_REFITS // log.n_transitions, _FEWEST_WITH_FEATURES) - 0.1)
    # A refit reads the basis at every past transition, and it widens as the root of their number.
    while_fourfold = max(round(_ROOT_REFITS / log.n_transitions**0.5), _FEWEST_WITH_FEATURES) - 0.1
    return min(most, while_fourfold * math.log(log.n_episodes / first, 4))


def _initial_size(log: Log, options: Options, preset: Preset) -> int:
    most = log.n_episodes - FEWEST_SCORED
    if options.n_initial is not None:
        return min(options.n_initial, most)
    wanted = log.n_episodes if log.has_features else max(30, 4 * log.available.size)
    return min(wanted, most if preset.as_published else max(log.n_episodes // 4, 10))


def check_initial_size(n_initial: int | None, n_episodes: int) -> None:
    if n_initial is not None and n_initial > n_episodes - FEWEST_SCORED:
        raise DataError(
            f"n_initial={n_initial} leaves fewer than {FEWEST_SCORED} of the {n_episodes} episodes "
            f"to evaluate. Use at most {n_episodes - FEWEST_SCORED}."
        )
