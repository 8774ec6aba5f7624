"""Padded arrays of codes to a log."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import behavior_table, check_logged
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import MAX_PAIRS, TERMINAL, Log, check_pairs, check_transitions
from pyopeinf._data.propensity import read_propensity
from pyopeinf._data.suspects import warn_of_codes
from pyopeinf._data.tables import SUM_TOLERANCE, as_floats
from pyopeinf._data.values import is_number, some
from pyopeinf._errors import DataError
from pyopeinf._messages import message


def log_from_arrays(
    states: Any,
    actions: Any,
    rewards: Any,
    *,
    behavior: Any,
    lengths: Any,
    terminal: Any,
    n_states: int | None,
    n_actions: int | None,
    simulated: bool,
) -> tuple[Log, Labels]:
    states, actions = _numeric(states, "states"), _numeric(actions, "actions")
    rewards = _numeric(rewards, "rewards")
    _check_shapes(states, actions, rewards)
    n_episodes, width = actions.shape
    lengths = _lengths(lengths, n_episodes, width)
    offsets = np.append(0, np.cumsum(lengths, dtype=np.int64))
    check_transitions(int(offsets[-1]))
    ends = _terminal_rows(terminal, lengths, offsets)
    mask = None if offsets[-1] == actions.size else np.arange(width) < lengths[:, None]
    where = partial(_where, offsets)

    reward = _finite(_unpad(rewards, mask), "rewards", where)
    action = _codes(_unpad(actions, mask, _narrowest(actions)), "actions", where)
    first, dtype = states[:, 0].copy(), _narrowest(states)
    now, later = _unpad(states[:, :-1], mask, dtype), _unpad(states[:, 1:], mask, dtype)
    later[ends] = now[ends]
    read = _finite if states.ndim == 3 else _codes
    first = read(first, "states", partial(_where, np.arange(n_episodes + 1)))
    later = read(later, "states", partial(_where, offsets, shift=1))
    now = now.astype(later.dtype, copy=False)  # each is a first state or a next one, so is checked
    parts: tuple[Any, ...] = (first, now, later)
    if states.ndim == 3:
        codes, features = tuple(np.zeros(len(part), np.int32) for part in parts), parts
    else:
        codes, features = parts, tuple(np.empty((len(part), 0)) for part in parts)

    seen = (int(max(codes[0].max(), codes[2].max())) + 1, int(action.max()) + 1)
    if states.ndim == 3 and n_states not in (None, 1):
        raise DataError("n_states counts discrete states, but these states are features.")
    shape = (_size(n_states, seen[0], "state"), _size(n_actions, seen[1], "action"))
    if not (behavior is None or isinstance(behavior, Mapping | pd.Series | pd.DataFrame)):
        behavior = as_floats(behavior, "behavior")
    by_row = _is_propensity(behavior, actions.shape, shape)
    if behavior is not None and not by_row:
        implied = _implied_shape(behavior)
        shape = (
            max(shape[0], implied[0]) if n_states is None and states.ndim == 2 else shape[0],
            max(shape[1], implied[1]) if n_actions is None else shape[1],
        )
    check_pairs(*shape)
    labels = Labels(
        tuple(range(shape[0])),
        tuple(range(shape[1])),
        state_columns=("state",) if states.ndim == 2 else (),
        feature_columns=tuple(f"x{j}" for j in range(features[0].shape[1])),
    )
    available = np.ones(shape, np.bool_)
    table = propensity = None
    if by_row:
        values = _finite(_unpad(behavior, mask), "behavior", where)
        table, propensity = read_propensity(
            labels,
            available,
            values,
            codes[1],
            action,
            name="behavior",
            where=where,
            frequencies=not simulated,
        )
    elif behavior is not None:
        table = behavior_table(labels, available, behavior)
        check_logged(labels, table, codes[1], action, where, frequencies=not simulated)
    codes[2][ends] = TERMINAL
    log = Log(
        offsets=offsets,
        first_state=codes[0],
        state=codes[1],
        action=action,
        reward=reward,
        next_state=codes[2],
        first_features=features[0],
        features=features[1],
        next_features=features[2],
        available=available,
        behavior=table,
        propensity=propensity,
    )
    if not simulated:
        cure = 'end the episode before it by lengths, or use a data frame with gaps="split"'
        warn_of_codes(reward, "rewards", where, cure)
        for feature in log.features.T:
            warn_of_codes(feature, "states", where, cure)
    return log, labels


def _numeric(values: Any, name: str) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = np.where(pd.isna(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "biuf":
        raise DataError(
            f"{name} must be a rectangular array of numbers. Pad short episodes and give "
            "lengths; for text labels, use a data frame."
        )
    return array


def _check_shapes(states: Any, actions: Any, rewards: Any) -> None:
    if not (
        actions.ndim == 2
        and rewards.shape == actions.shape
        and states.ndim in (2, 3)
        and states.shape[:2] == (actions.shape[0], actions.shape[1] + 1)
    ):
        raise DataError(
            message(
                "For N episodes of L steps, actions and rewards must have the shape (N, L), and "
                "states (N, L + 1), or (N, L + 1, p) for features. Their shapes are "
                "{actions!r}, {rewards!r} and {states!r}.",
                actions=actions.shape,
                rewards=rewards.shape,
                states=states.shape,
            )
        )
    if not (actions.size and states.size):
        raise DataError("The arrays are empty. Give at least one transition.")


def _lengths(lengths: Any, n_episodes: int, width: int) -> Ints:
    if lengths is None:
        check_transitions(n_episodes * width)
        return np.full(n_episodes, width)
    lengths = _numeric(lengths, "lengths")
    if (
        lengths.shape != (n_episodes,)
        or not ((lengths >= 0) & (lengths <= width)).all()
        or (lengths.astype(np.int64) != lengths).any()
    ):
        raise DataError(
            f"lengths must give each of the {n_episodes} episodes its number of steps, a whole "
            f"number from 0 to {width}."
        )
    if not lengths.any():
        raise DataError("lengths are all 0. Give at least one transition.")
    return lengths.astype(np.int64)


def _terminal_rows(terminal: Any, lengths: Ints, offsets: Ints) -> Ints:
    if terminal is None:
        return np.zeros(0, np.int64)
    flags = _numeric(terminal, "terminal")
    if flags.shape != lengths.shape or not ((flags == 0) | (flags == 1)).all():
        raise DataError(
            message(
                "terminal must hold one {flag} flag for each of the {n} episodes.",
                flag=message("true or false", in_r="TRUE or FALSE"),
                n=len(lengths),
            )
        )
    empty = (flags == 1) & (lengths == 0)
    if empty.any():
        raise DataError(
            f"Episode {empty.argmax()} is terminal but has no steps. Correct terminal or lengths."
        )
    return offsets[1:][flags == 1] - 1


def _narrowest(values: Any) -> Any:
    """Return int32 if no value would change, which spares a wide copy, and otherwise None."""
    fits = values.dtype.kind == "i" and values.min() >= -(2**31) and values.max() < 2**31
    return np.int32 if fits else None


def _unpad(values: Any, mask: Bools | None, dtype: Any = None) -> Any:
    """Return a new array of the real steps, episode by episode."""
    if mask is None:
        return np.array(values, dtype, order="C").reshape(-1, *values.shape[2:])
    return np.ascontiguousarray(values[mask], dtype)


def _where(offsets: Ints, marked: Bools, shift: int = 0) -> str:
    rows = np.flatnonzero(marked)
    episodes = np.searchsorted(offsets, rows[:3], side="right") - 1
    steps = rows[:3] - offsets[episodes] + shift
    places = [f"episode {i} at step {t}" for i, t in zip(episodes, steps, strict=True)]
    return some(places, len(rows))


def _finite(values: Any, name: str, where: Any) -> Floats:
    values = values.astype(np.float64, copy=False)
    finite = np.isfinite(values)
    if not finite.all():
        marked = ~finite.reshape(len(values), -1).all(axis=1)
        raise DataError(
            f"{name} has missing or infinite values ({where(marked)}). If they are padding, "
            "give lengths."
        )
    return values


def _codes(values: Any, name: str, where: Any) -> Ints:
    if values.dtype.kind == "f":
        values = _finite(values, name, where)
        fractional = values != np.floor(values)
        if fractional.any():
            cure = " Give continuous states the shape (N, L + 1, p)." if name == "states" else ""
            raise DataError(
                f"{name} must hold whole numbers, not {values[fractional][0]:g} "
                f"({where(fractional)}).{cure}"
            )
    if values.min() < 0:
        raise DataError(
            f"{name} has negative codes ({where(values < 0)}). Number them from 0, and if these "
            "are padding, give lengths."
        )
    if int(values.max()) >= MAX_PAIRS:
        raise DataError(
            f"{name} has the code {int(values.max()):,}, and the limit is {MAX_PAIRS:,} "
            f"state-action pairs. Number the {name} from 0, without holes."
        )
    return values.astype(np.int32, copy=False)


def _size(given: Any, seen: int, noun: str) -> int:
    if given is None:
        return seen
    if not is_number(given) or not float(given).is_integer() or given < seen:
        raise DataError(
            message(
                "n_{noun}s is {given!r}, but must be a whole number above the largest {noun} code, "
                "which is {largest}.",
                noun=noun,
                given=given,
                largest=seen - 1,
            )
        )
    return int(given)


def _is_propensity(behavior: Any, steps: tuple[int, ...], pairs: tuple[int, int]) -> bool:
    """An (N, L) array holds propensities, unless it is also (S, A) and its rows sum to 1."""
    if not isinstance(behavior, np.ndarray) or behavior.shape != steps:
        return False
    could_be_table = steps == pairs and ((behavior >= 0) & (behavior <= 1)).all()
    return not (could_be_table and (np.abs(behavior.sum(axis=1) - 1) <= SUM_TOLERANCE).all())


def _implied_shape(behavior: Any) -> tuple[int, int]:
    """Return the numbers of states and actions that a behavior policy names, or 0."""

    def size(keys: Any) -> int:
        return max((int(k) + 1 for k in keys if str(k).isdecimal()), default=0)

    if isinstance(behavior, np.ndarray):
        shape = (0, 0, *behavior.shape)
        return shape[-2], shape[-1]
    if isinstance(behavior, pd.DataFrame):
        return size(behavior.index), size(behavior.columns)
    rows: list[Any] = [row for _, row in behavior.items() if np.iterable(row)]
    if not rows:
        return 0, size(behavior.keys())
    widths = [size(row.keys()) if hasattr(row, "keys") else len(row) for row in rows]
    return size(behavior.keys()), max(widths)
