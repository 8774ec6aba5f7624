"""Recognize the decisions that taught a rule, whatever outcome, columns or subset they come with.

Episodes are paired by their ids, or else by a first value that hardly ever repeats. Another trial
may use the same ids, so the pairs must also have received the same actions, far more often than
episodes that are paired at random.
"""

import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.log import Log
from pyopeinf._data.values import plain

_EPISODES, _DECISIONS = 256, 2**16
"""A rule keeps no more than these. An overlap that they miss is too small to flatter it much."""
_CONTROLS = 8
"""Each episode is also compared with so many others, to show how often actions agree by chance."""
_FALSE_ALARM = 1e-6
_PRIME = 2**31 - 1


class Assignments(NamedTuple):
    """These are the actions of some episodes, with hashes by which to find those episodes again."""

    keys: dict[str, Ints]
    actions: Ints
    """This has a row for each episode and a column for each step, and -1 where none was chosen."""


def assignments(data: Episodes) -> Assignments:
    size = min(data.n_episodes, _EPISODES)
    episodes = np.arange(size) * data.n_episodes // size
    return Assignments(_keys(data, episodes), _actions(data._log, episodes))


def shares_decisions(taught: Assignments, codes: Ints, data: Episodes) -> bool:
    """Say whether the data hold decisions that taught a rule, whose actions have these `codes`."""
    keys = _keys(data, np.arange(data.n_episodes))
    for name in keys.keys() & taught.keys.keys():
        _, old, new = np.intersect1d(taught.keys[name], keys[name], return_indices=True)
        if len(old) > 1:
            before = np.append(codes, -1)[taught.actions[old]]
            if _agree(before, _actions(data._log, new)):
                return True
    return False


def _keys(data: Episodes, episodes: Ints) -> dict[str, Ints]:
    log, ids = data._log, data._ids[episodes]
    keys = {"id": np.array([zlib.crc32(ascii(str(plain(one))).encode()) for one in ids])}
    first_rewards = log.reward.take(log.offsets[episodes], mode="clip")
    names = ["reward", *(f"feature {name}" for name in data._labels.feature_columns)]
    for name, values in zip(names, [first_rewards, *log.first_features[episodes].T], strict=True):
        if len(pd.unique(values)) > 0.9 * len(values):
            keys[name] = np.ascontiguousarray(values).view(np.int64) % _PRIME
    return keys


def _actions(log: Log, episodes: Ints) -> Ints:
    rows = log.rows(episodes)
    steps, places = log.steps()[rows], np.repeat(np.arange(len(episodes)), log.lengths()[episodes])
    n_steps = min(int(steps.max(initial=0)) + 1, _DECISIONS // len(episodes))
    kept = (steps < n_steps) & log.has_choice[log.state[rows]]
    actions = np.full((len(episodes), n_steps), -1, np.int32)
    actions[places[kept], steps[kept]] = log.action[rows[kept]]
    return actions


def _agree(old: Ints, new: Ints) -> bool:
    """Compare the pairs with mismatched pairs, by Fisher's exact test at each lag."""
    from scipy.stats import hypergeom

    shifts = range(min(_CONTROLS + 1, len(old)))
    counts = np.array([np.sum(_matches(old, np.roll(new, k, axis=0)), axis=1) for k in shifts])
    (hits, pairs), (chance_hits, chance_pairs) = counts[0], counts[1:].sum(axis=0)
    # People's own probabilities of treatment would make their new decisions agree a little, too.
    clear = 2 * (pairs - hits) * chance_pairs < pairs * (chance_pairs - chance_hits)
    totals = (pairs + chance_pairs)[clear], (hits + chance_hits)[clear], pairs[clear]
    return bool((hypergeom.sf(hits[clear] - 1, *totals) < _FALSE_ALARM / len(hits)).any())


def _matches(old: Ints, new: Ints) -> tuple[Bools, Bools]:
    """Say for each pair and lag whether all its common steps agree, and whether it has any.

    A subset may start at a later step. A last column allows each pair a lag of its own.
    """
    size = old.shape[1] + new.shape[1]

    def products(left: Any, right: Any) -> Any:
        return np.fft.irfft(np.fft.rfft(left, size) * np.fft.rfft(right, size).conj(), size)

    a, b, x, y = (old >= 0) * 1.0, (new >= 0) * 1.0, old + 1.0, new + 1.0
    common = products(a, b).round()
    squared_distance = products(x * x, b) - 2 * products(x, y) + products(a, y * y)
    same = (common > 0) & (squared_distance < 0.5)
    most = common >= 0.75 * np.minimum(a.sum(axis=1), b.sum(axis=1))[:, None]
    hits = np.column_stack([same, (same & most).any(axis=1)])
    return hits, np.column_stack([common > 0, common.any(axis=1)])
