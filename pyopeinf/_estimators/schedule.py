"""When NSAVE refits. The schedule depends on sizes only, never on outcomes."""

import math

import numpy as np

from pyopeinf._constants import estimation
from pyopeinf._constants.estimation import FEWEST_SCORED
from pyopeinf._data.log import Log
from pyopeinf._data.units import Units
from pyopeinf._errors import DataError
from pyopeinf._estimators.options import Options
from pyopeinf._kernels.fused import Schedule
from pyopeinf._learners.choices import Choices


def plan_blocks(
    log: Log, options: Options, choices: Choices, least_growth: float, root_refits: float
) -> Schedule:
    n_units = log.units.n
    first = _initial_size(log, options, choices)
    if options.refit_every is not None:
        start = np.arange(first, n_units, min(options.refit_every, n_units), dtype=np.int64)
    else:
        growth = max(
            least_growth,
            (n_units / first) ** (1 / _most_refits(log, options, first, root_refits)) - 1,
        )
        starts, fewest = (
            [first],
            5 if n_units <= estimation.MANY_EPISODES else n_units // estimation.MOST_BLOCKS,
        )
        while (following := starts[-1] + max(fewest, int(growth * starts[-1]))) < n_units:
            starts.append(following)
        start = np.array(starts, dtype=np.int64)

    recent = min(options.scale_window or n_units, n_units)
    fit_stop = start
    if choices.scale == "held_out":
        held_out = start // 4 if options.scale_window is None else np.minimum(recent, start // 2)
        fit_stop = recent_start = start - np.maximum(held_out, 2)
    else:
        recent_start = np.maximum(start - recent, 0)
        if choices.scale == "online":
            recent_start[1:] = start[1:]  # later scales reuse the scores already made
    return Schedule(fit_stop, recent_start, start, np.append(start[1:], n_units))


def _most_refits(log: Log, options: Options, first: int, root_refits: float) -> float:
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
            round(root_refits / log.n_transitions**0.5),
            estimation.FEWEST_REFITS_WITH_FEATURES,
        )
        - 0.1
    )
    return min(most, while_fourfold * math.log(log.units.n / first, 4))


def _initial_size(log: Log, options: Options, choices: Choices) -> int:
    most = log.units.n - FEWEST_SCORED
    if options.n_initial is not None:
        return min(options.n_initial, most)
    wanted = log.units.n if log.has_features else max(30, 4 * log.available.size)
    return min(wanted, most, max(int(choices.initial_share * log.units.n), 10))


def check_initial_size(n_initial: int | None, units: Units) -> None:
    if n_initial is not None and n_initial > units.n - FEWEST_SCORED:
        raise DataError(
            f"n_initial={n_initial} leaves fewer than {FEWEST_SCORED} of the {units.n} "
            f"{units.noun}s to evaluate. Use at most {units.n - FEWEST_SCORED}."
        )
