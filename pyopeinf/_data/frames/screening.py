"""Look through the columns of a table for values that are probably mistakes."""

from typing import Any

import numpy as np

from pyopeinf._arrays import Bools
from pyopeinf._data.frames.leaks import warn_of_leaks
from pyopeinf._data.frames.markers import warn_of_markers
from pyopeinf._data.frames.roles import Roles
from pyopeinf._data.frames.rows import Rows
from pyopeinf._data.frames.spelling import warn_of_lookalikes
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.suspects import warn_of_coded_labels, warn_of_codes


def warn_of_suspect_rows(
    log: Log,
    rows: Rows,
    roles: Roles,
    line: Timeline,
    keep: Bools,
    labels: Labels,
    named_actions: list[Any],
) -> None:
    """Only values that are used are looked at, so a last row may hold any placeholder."""

    where, actions = line.where_among(keep), labels.actions
    for name, part in rows.state_parts(roles):
        if name not in (None, roles.available, roles.next_available):
            warn_of_markers(part.labels, part.codes, name, line.where)
            warn_of_coded_labels(part.labels, part.codes, f"Column {name!r}", line.where)
    warn_of_markers(actions, log.action, roles.action, where, named=named_actions, actions=True)
    if not set(actions) <= set(named_actions):
        warn_of_coded_labels(actions, log.action, f"Column {roles.action!r}", where)
    features = (*rows.features.T, *rows.next_features.T)
    for name, column in zip(roles.features + roles.next_features, features, strict=True):
        if not ((one := rows.predictors[name]).levels or one.dated):
            warn_of_codes(column, f"Column {name!r}", line.where)
        elif one.levels and name in roles.features:
            warn_of_markers(one.levels, one.coded().codes, name, line.where)
            warn_of_lookalikes(one.levels, name)
    for name, column in zip(roles.covariates, log.covariates.T, strict=True):
        if labels.holds_numbers(name) and name != roles.id:
            warn_of_codes(column, f"Column {name!r}", where, "leave it blank")
    warn_of_leaks(log, labels)

    reward = f"Column {roles.reward!r}"
    cure = 'make it blank and give missing_outcomes="adjust"'
    for name, values in [*log.every_outcome(roles.reward).items()][1:]:
        warn_of_codes(values, f"Column {name!r}", where, cure)
    if log.unfollowed is None:
        warn_of_codes(log.reward, reward, where, cure)
    else:
        of_decisions = np.where(rows.action.codes < 0, np.nan, rows.reward)
        warn_of_codes(of_decisions, reward, line.where, cure)
