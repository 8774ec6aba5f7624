"""Every deterministic policy of a small problem."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.values import listing
from pyopeinf._errors import DataError
from pyopeinf._options import check_count


def all_policies(
    data: Episodes, by: str | Sequence[str] | None = None, *, limit: int = 1024
) -> dict[str, dict[Hashable, Hashable]]:
    """List the deterministic policies, as candidates for `PolicySelection`.

    Parameters
    ----------
    data : Episodes
    by : column or list of columns, optional
        The state columns that a policy may depend on; by default all. With none, each policy
        always takes one action. Unavailable decisions always get the default action.
    limit : int
        Refuse, before listing any, if there would be more policies than this.

    Returns
    -------
    dict
        From a readable name to a mapping from state to action.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> list(ope.all_policies(data, by="before_8pm"))[:2]
    ['always none', 'before_8pm=0: none; 1: new']
    """
    labels, available = data._labels, data._log.available
    limit = check_count("limit", limit, low=1)
    columns = labels.state_columns if by is None else [by] if isinstance(by, str) else list(by)
    if unknown := [name for name in columns if name not in labels.state_columns]:
        raise DataError(
            f"by names {listing(unknown)}, but the state columns are "
            f"{listing(labels.state_columns)}. Choose among those."
        )
    columns = [name for name in dict.fromkeys(columns) if name != labels.available_column]
    parts = [labels.state_values(name) for name in columns]
    keys = [tuple(part[code] for part in parts) for code in range(len(labels.states))]
    is_free = available.sum(axis=1) > 1
    groups = list(dict.fromkeys(itertools.compress(keys, is_free)))
    n_actions = len(labels.actions)
    if n_actions ** len(groups) > limit:
        raise DataError(
            f"{n_actions} actions in {len(groups):,} states make {n_actions}^{len(groups)} "
            f"policies, and the limit is {limit:,}. Name fewer state columns in `by`, or use "
            "NSAVE, which covers all policies without listing them."
        )
    forced = [labels.actions[a] for a in np.argmax(available, axis=1)]
    policies = {}
    for actions in itertools.product(labels.actions, repeat=len(groups)):
        choice = dict(zip(groups, actions, strict=True))
        policies[_name(columns, choice)] = {
            state: choice[key] if free else default
            for state, key, free, default in zip(labels.states, keys, is_free, forced, strict=True)
        }
    return policies


def _name(columns: Sequence[str], choice: dict[tuple[Hashable, ...], Hashable]) -> str:
    if len(set(choice.values())) <= 1:
        return f"always {next(iter(choice.values()), 'the default')}"
    rules = "; ".join(f"{','.join(map(str, key))}: {action}" for key, action in choice.items())
    return f"{','.join(map(str, columns))}={rules}"
