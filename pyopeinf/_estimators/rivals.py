"""The policies that tailoring must beat."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.policies.read import read_policy
from pyopeinf._errors import DataError
from pyopeinf._evaluation.regimes import Regimes
from pyopeinf._jobs.caught_warnings import recording

ALL = "all"
_MOST_FOUND = 32  # Each takes a fit of NSAVE.


def checked_rivals(data: Episodes, rivals: Any) -> dict[Hashable, Any]:
    if not isinstance(rivals, Mapping) or not rivals:
        raise DataError(
            "rivals must give each of one or more policies a name, as all_policies does."
        )
    if ALL in rivals:
        raise DataError(f"The name {ALL!r} is kept for the best of the rivals. Rename that one.")
    with recording():  # The fits repeat any warning. An error should name the rival.
        for name, policy in rivals.items():
            if policy is None:
                raise DataError(f"Rival {str(name)!r} is no policy. Give an action or a rule.")
            read_policy(data, policy, f"Rival {str(name)!r}")
    return dict(rivals)


def untailored_rivals(data: Episodes, *, from_first: bool) -> dict[Hashable, Any]:
    """Return the constant actions, or where stages have their own actions, the embedded regimes.

    With `from_first`, regimes that differ only in states that they never reach count once.
    """
    regimes, actions = Regimes(data), data._labels.actions
    if not regimes.is_restricted:
        return {_name([action]): action for action in actions}
    menus = regimes.menus
    options = [frozenset(np.flatnonzero(regimes.possible[one.argmax()]).tolist()) for one in menus]
    choices = [*itertools.islice(_by_preference(options, {}, set()), _MOST_FOUND + 1)]
    if len(choices) > _MOST_FOUND:
        raise DataError(
            f"The states have {len(menus)} different sets of actions, which make over "
            f"{_MOST_FOUND} untailored regimes. Name those to beat in rivals."
        )
    rivals: dict[Hashable, Any] = {}
    seen = set()
    for choice in sorted(choices):
        wanted = np.zeros(len(regimes.is_free), np.intp)
        for states, action in zip(menus, choice, strict=True):
            wanted[states] = action
        regime = regimes.completed(wanted)
        reached = regimes.reached(regime) | (not from_first)
        used = tuple(a if reached[one].any() else -1 for one, a in zip(menus, choice, strict=True))
        if used not in seen:
            seen.add(used)
            name = _name([actions[a] for a in used if a >= 0])
            name = _name([actions[a] for a in choice]) if name in rivals else name
            rivals[name] = dict(zip(data._labels.states, (actions[a] for a in regime), strict=True))
    return rivals


def _by_preference(
    options: list[frozenset[int]], chosen: dict[int, int], tried: set[frozenset[tuple[int, int]]]
) -> Iterator[tuple[int, ...]]:
    """Yield an action from each set, as one order of preference among all actions would choose.

    Any other choice takes one of two actions here and the other there, and so is tailored.
    """
    if (so_far := frozenset(chosen.items())) in tried:
        return
    tried.add(so_far)
    left = [k for k in range(len(options)) if k not in chosen]
    if not left:
        yield tuple(chosen[k] for k in range(len(options)))
    for action in sorted({action for k in left for action in options[k]}):
        more = {k: action for k in left if action in options[k]}
        yield from _by_preference(options, chosen | more, tried)


def _name(actions: list[Hashable]) -> Hashable:
    if len(set(actions)) != 1:
        return ", ".join(map(str, actions)) or "the default"
    return f"always {ALL}" if actions[0] == ALL else actions[0]
