"""Each row's probability of the action received: checked, and made a table where it is one."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import (
    CLIPPED,
    HIGHEST_FLOOR,
    TREATMENT_OPTION,
    LeftOut,
    Where,
    warn_if_contradicted,
)
from pyopeinf._data.betting import (
    FALSE_ALARM,
    TWO_DECIMALS,
    is_impossible,
    is_miscalibrated,
    pair_codes,
)
from pyopeinf._data.labels import Labels
from pyopeinf._data.tables import SUM_TOLERANCE, as_distributions
from pyopeinf._data.values import show
from pyopeinf._errors import DataError, DataWarning, warn

_TREATED = (
    "It looks like the probability of treatment, but must be the probability of the action "
    "received: with two actions, p where treated and 1 - p where not, and 1 where unavailable. "
    + TREATMENT_OPTION
)
_RECEIVED = (
    "It looks like the probability of the action received, but must be the probability of "
    "treatment in every row. Give it as behavior instead."
)


def read_propensity(
    labels: Labels,
    available: Bools,
    values: Floats,
    state: Ints,
    action: Ints,
    *,
    name: str,
    where: Where,
    frequencies: bool = True,
    of_treatment: bool = False,
    left_out: LeftOut = None,
    left_out_values: Floats | None = None,
) -> tuple[Floats | None, Floats | None]:
    """Return `Log.behavior` and `Log.propensity`, one of which is None.

    `of_treatment` says that the user gave probabilities of treatment, from which these were made.
    """
    check_range(values, name, where)
    values = np.minimum(values, 1.0)
    chosen: Bools | slice = slice(None)
    if labels.available_column is not None:
        chosen = (available.sum(axis=1) > 1)[state]
        wrong = ~chosen & (values < 1 - SUM_TOLERANCE)
        if wrong.any():
            raise DataError(
                f"{name} is not 1 at unavailable decisions ({where(wrong)}). {_TREATED}"
            )
    if not values.all():
        places = where(values == 0)
        fault = f"is 0 for actions that were taken ({places}). {_TREATED}"
        if of_treatment:
            fault = (
                f"is 0 in treated rows, or 1 in untreated ones ({places}). If it is the "
                "probability of the action received, give it as behavior."
            )
        raise DataError(
            f"{name} {fault} If these decisions were not randomized, mark them with available."
        )
    pairs = pair_codes(state, action, available.shape[1])
    counts = np.bincount(pairs, minlength=available.size).reshape(available.shape)
    cells = np.zeros(available.size)
    cells[pairs] = values
    if (np.abs(cells[pairs] - values) <= 1e-12).all():
        table = _complete(
            labels, available, cells.reshape(available.shape), counts, name, of_treatment
        )
        if table is not None:
            if frequencies:
                option = "treatment_probability" if of_treatment else "behavior"
                warn_if_contradicted(labels, table, counts, option, left_out)
            return table, None
    drawn, n_actions = (values[chosen], action[chosen]), available.shape[1]
    if not (frequencies and _is_doubtful(*drawn, n_actions)):
        return None, values
    if left_out is not None and left_out_values is not None:
        # Where an action makes people leave, only the rows left out restore its frequency.
        known = (left_out[1] >= 0) & (left_out_values > 0) & (left_out_values < 1)
        every = np.append(drawn[0], left_out_values[known]), np.append(drawn[1], left_out[1][known])
        if not _is_doubtful(*every, n_actions):
            return None, values
    _say_why(*drawn, n_actions, name, of_treatment)
    return None, values


def check_range(values: Floats, name: str, where: Where) -> None:
    low, high = values.min(), values.max()
    if low >= 0 and high <= 1 + SUM_TOLERANCE:
        return
    outside = (values < 0) | (values > 1 + SUM_TOLERANCE)
    if not outside.all() and np.ptp(values[outside]) == 0 and values[outside][0] % 1 == 0:
        cause = f'If {values[outside][0]:g} is a code, make it missing and give gaps="split".'
    elif high <= 0:
        cause = "These look like log-probabilities: give their exponentials."
    elif low < 0:
        cause = "If these are log odds, turn them into probabilities."
    elif low >= 1 and np.median(values) < 10:
        cause = (
            "If these are inverse-probability weights, give their reciprocals; if percentages, "
            "divide them by 100."
        )
    elif 2 < high <= 100:
        cause = "These look like percentages: divide them by 100."
    else:
        cause = "Correct these rows."
    raise DataError(
        f"{name} must hold probabilities between 0 and 1, but runs from {low:g} to {high:g} "
        f"({where(outside)}). {cause}"
    )


def _complete(
    labels: Labels, available: Bools, cells: Floats, counts: Ints, name: str, of_treatment: bool
) -> Floats | None:
    """Return the whole table, if the probabilities of the pairs that were seen determine it."""
    seen = counts > 0
    unseen = available & ~seen
    rest, n_unseen = 1 - cells.sum(axis=1), unseen.sum(axis=1)
    slack = TWO_DECIMALS * seen.sum(axis=1) + SUM_TOLERANCE
    wrong = (rest < -slack) | ((rest > slack) & (n_unseen == 0))
    ignores_action = (cells.max(axis=1, keepdims=True) - cells)[seen].max() <= 1e-12
    # With under five rows in a cell, probabilities that vary by row can be constant by chance.
    wrong &= ignores_action | (np.where(seen, counts, np.inf).min(axis=1) >= 5)
    if wrong.any() and not _may_be_nearly_greedy(cells[seen], counts[seen]):
        state = wrong.argmax()
        cause = "Give the probability of the action received."
        if ignores_action:
            cause = _RECEIVED if of_treatment else _TREATED
        elif _explained_by_clipping(cells[state][seen[state]], cells[seen & (cells < 1)]):
            cause = CLIPPED
        elif of_treatment:
            cause = "The probability of treatment cannot depend on the action that was taken."
        raise DataError(
            f"{name} gives the actions in state {show(labels.states[state])} probabilities "
            f"that sum to {1 - rest[state]:.6g}, not 1. {cause}"
        )
    settled = np.abs(rest) <= SUM_TOLERANCE
    if not (settled | ((n_unseen == 1) & (rest > 0))).all():
        return None
    table = cells + unseen * np.where(settled, 0.0, rest)[:, None]
    return as_distributions(table, available, name, labels.states)


def _explained_by_clipping(chances: Floats, everywhere: Floats) -> bool:
    """Whether a state's sum would be 1 if its chances at the data's bounds lay beyond them."""
    excess = chances.sum() - 1
    floor, cap = everywhere.min(initial=1), everywhere.max(initial=0)
    if excess > 0:
        return bool(floor <= HIGHEST_FLOOR and excess <= chances[chances <= floor + 1e-12].sum())
    return bool(cap >= 1 - HIGHEST_FLOOR and chances.max() >= cap - 1e-12)


def _may_be_nearly_greedy(chances: Floats, counts: Ints) -> bool:
    """Whether a policy that seldom explores could have gone this long without exploring."""
    return bool(chances.min() > 0.8 and np.log(FALSE_ALARM) < counts @ np.log(chances) < 0)


def _is_doubtful(values: Floats, action: Ints, n_actions: int) -> bool:
    """Test the probabilities against how often each action was taken."""
    if n_actions == 2:
        return is_miscalibrated(np.where(action == 1, values, 1 - values), action == 1)
    return is_impossible(values, action, n_actions)


def _say_why(values: Floats, action: Ints, n_actions: int, name: str, of_treatment: bool) -> None:
    """Refuse probabilities that would fit if they were read the other way, and else warn."""
    if n_actions == 2 and not all(is_miscalibrated(values, action == a) for a in (1, 0)):
        cause = _RECEIVED if of_treatment else _TREATED
        raise DataError(f"{name} disagrees with how often each action was taken. {cause}")
    cause = "It must be the probability of the action received, not the probability of treatment."
    if _is_clipped(values, action, n_actions):
        cause = CLIPPED
    elif of_treatment:
        cause = "It must be the probability of the action that is not default_action, or else of 1."
    warn(f"{name} disagrees with how often each action was taken. {cause}", DataWarning)


def _is_clipped(values: Floats, action: Ints, n_actions: int) -> bool:
    """Whether the probabilities pile up at a bound, and the fault lies only there."""
    bound = min(values.min(), 1 - values[values < 1].max(initial=0)) + 1e-9
    extreme = np.minimum(values, 1 - values) <= bound
    piled = np.abs(np.minimum(values, 1 - values) - bound) <= 2e-9
    if bound > HIGHEST_FLOOR + 2 * TWO_DECIMALS or piled.sum() < 5:
        return False
    if n_actions > 2:  # a raised floor cannot make an action look too common
        return not is_impossible(values, action, n_actions, only_too_common=True)
    second, inside = action[~extreme] == 1, values[~extreme]
    too_rare = (values[extreme] < 0.5).mean() < bound
    return bool(too_rare) and not is_miscalibrated(np.where(second, inside, 1 - inside), second)
