"""When NSAVE refits. The schedule depends on sizes only, never on outcomes."""

import math

import numpy as np

from pyopeinf._constants import estimation
from pyopeinf._constants.estimation import FEWEST_SCORED
from pyopeinf._data.log import Log
from pyopeinf._errors import DataError
from pyopeinf._estimators.options import Options
from pyopeinf._kernels.fused import Schedule
from pyopeinf._learners.choices import Choices


def plan_blocks(log: Log, options: Options, choices: Choices, least_growth: float) -> Schedule:
    n_episodes = log.n_episodes
    first = _initial_size(log, options, choices)
    if options.refit_every is not None:
        start = np.arange(first, n_episodes, min(options.refit_every, n_episodes), dtype=np.int64)
    else:
        growth = max(
            least_growth,
            (n_episodes / first) ** (1 / _most_refits(log, options, first)) - 1,
        )
        starts, fewest = (
            [first],
            5 if n_episodes <= estimation.MANY_EPISODES else n_episodes // estimation.MOST_BLOCKS,
        )
        while (following := starts[-1] + max(fewest, int(growth * starts[-1]))) < n_episodes:
            starts.append(following)
        start = np.array(starts, dtype=np.int64)

    recent = min(options.scale_window or n_episodes, n_episodes)
    fit_stop = start
    if choices.scale == "held_out":
        held_out = start // 4 if options.scale_window is None else np.minimum(recent, start // 2)
        fit_stop = recent_start = start - np.maximum(held_out, 2)
    else:
        recent_start = np.maximum(start - recent, 0)
        if choices.scale == "online":
            recent_start[1:] = start[1:]  # later scales reuse the scores already made
    return Schedule(fit_stop, recent_start, start, np.append(start[1:], n_episodes))


def _most_refits(log: Log, options: Options, first: int) -> float:
    """Return their number in one ordering.

    It is a little under a whole number, or rounding would leave a tiny last block.
    """
    n_cells = log.available.size
    most = max(
        estimation.CELL_REFITS / n_cells / max(n_cells / estimation.COSTLY_CELLS, 1),
        estimation.FEWEST_REFITS,
    )
    if not log.has_features:
        return most
    if options.policy_class is not None:  # a tree takes several fits of all rows
        most = min(
            most,
            max(
                estimation.TREE_ROW_REFITS // log.n_transitions,
                estimation.FEWEST_REFITS_WITH_FEATURES,
            )
            - 0.1,
        )
    # A refit reads the basis at every past transition, and it widens as the root of their number.
    while_fourfold = (
        max(
            round(estimation.ROOT_REFITS / log.n_transitions**0.5),
            estimation.FEWEST_REFITS_WITH_FEATURES,
        )
        - 0.1
    )
    return min(most, while_fourfold * math.log(log.n_episodes / first, 4))


def _initial_size(log: Log, options: Options, choices: Choices) -> int:
    most = log.n_episodes - FEWEST_SCORED
    if options.n_initial is not None:
        return min(options.n_initial, most)
    wanted = log.n_episodes if log.has_features else max(30, 4 * log.available.size)
    return min(wanted, most, max(int(choices.initial_share * log.n_episodes), 10))


def check_initial_size(n_initial: int | None, n_episodes: int) -> None:
    if n_initial is not None and n_initial > n_episodes - FEWEST_SCORED:
        raise DataError(
            f"n_initial={n_initial} leaves fewer than {FEWEST_SCORED} of the {n_episodes} episodes "
            f"to evaluate. Use at most {n_episodes - FEWEST_SCORED}."
        )
