"""Every deterministic policy of a small problem."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.values import listing
from pyopeinf._errors import DataError
from pyopeinf._evaluation.regimes import Regimes
from pyopeinf._options import check_count


def all_policies(
    data: Episodes, by: str | Sequence[str] | None = None, *, limit: int = 1024
) -> dict[str, dict[Hashable, Hashable]]:
    """List the deterministic policies, as candidates for `PolicySelection`.

    They take only actions that had a chance in the states that they reach. So in a trial whose
    stages have their own actions, ``by="stage"`` gives the embedded regimes.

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
    labels = data._labels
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
    regimes = Regimes(data)
    groups = list(dict.fromkeys(itertools.compress(keys, regimes.is_free)))
    place = {key: k for k, key in enumerate(groups)}
    group_of = np.array([place.get(key, len(groups)) for key in keys])
    offered = np.zeros((len(groups) + 1, len(labels.actions)), np.bool_)
    np.logical_or.at(offered, group_of, regimes.possible & regimes.is_free[:, None])
    options = [np.flatnonzero(row) for row in offered[:-1]]
    _check_number([*map(len, options)], limit)
    policies = {}
    for codes in itertools.product(*options):
        if regimes.could_be_followed(wanted := np.array([*codes, 0])[group_of]):
            choice = {key: labels.actions[a] for key, a in zip(groups, codes, strict=True)}
            actions = (labels.actions[a] for a in regimes.completed(wanted))
            policies[_name(columns, choice)] = dict(zip(labels.states, actions, strict=True))
    if not policies:
        raise DataError(
            "The trial could have followed no policy of these columns, since its actions differ "
            "between states that they do not tell apart. Add the stage, or whatever else sets the "
            "actions, to `by`."
        )
    return policies


def _check_number(sizes: list[int], limit: int) -> None:
    if math.prod(sizes) <= limit:
        return
    powers = " * ".join(f"{size}^{sizes.count(size)}" for size in sorted(set(sizes)))
    raise DataError(
        f"{'Up to ' * (len(set(sizes)) > 1)}{max(sizes)} actions in {len(sizes):,} states make "
        f"{powers} policies, and the limit is {limit:,}. Name fewer state columns in `by`, or use "
        "NSAVE, which covers all policies without listing them."
    )


def _name(columns: Sequence[str], choice: dict[tuple[Hashable, ...], Hashable]) -> str:
    if len(set(choice.values())) <= 1:
        return f"always {next(iter(choice.values()), 'the default')}"
    rules = "; ".join(f"{','.join(map(str, key))}: {action}" for key, action in choice.items())
    return f"{','.join(map(str, columns))}={rules}"
