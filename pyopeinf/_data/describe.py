"""A readable account of a set of episodes."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._data.values import count, listing, show, some

BEHAVIOR_IN_WORDS = {
    "known": "known for each state",
    "known by row": "known for each row",
    "estimated": "to be estimated",
}


class Description(pd.Series):
    """A Series that prints in full, aligned to the left."""

    def __repr__(self) -> str:
        width = max(len(str(key)) for key in self.index)
        return "\n".join(f"{key:<{width}}  {value}" for key, value in self.items())


def describe(log: Log, labels: Labels, notes: tuple[str, ...], simulated: bool) -> pd.Series:
    lengths, reward = log.lengths(), log.reward
    n_terminal = int((log.next_state == TERMINAL).sum())
    facts: dict[str, object] = {"data": "simulated"} if simulated else {}
    facts["episodes"] = log.n_episodes
    facts["transitions"] = log.n_transitions
    facts["lengths"] = f"{lengths.min()} to {lengths.max()}, median {np.median(lengths):g}"
    facts["terminal"] = f"{count(n_terminal, 'episode')} ({n_terminal / log.n_episodes:.1%})"
    if labels.state_columns:
        visits = np.bincount(log.state, minlength=log.n_states)
        facts["states"] = (
            f"{log.n_states:,} of {listing(labels.state_columns)}; "
            f"{visits.min():,} to {visits.max():,} decisions in each"
        )
    if log.has_features:
        facts["features"] = _columns(labels, labels.feature_columns, log.features)
    if labels.covariate_columns:
        facts["covariates"] = _columns(labels, labels.covariate_columns, log.covariates)
    shares = np.bincount(log.action, minlength=log.n_actions) / log.n_transitions
    actions = [f"{show(a)} {p:.1%}" for a, p in zip(labels.actions[:8], shares, strict=False)]
    facts["actions"] = some(actions, log.n_actions)
    if labels.available_column is not None:
        closed = (log.available.sum(axis=1) < log.n_actions)[log.state].mean()
        facts["unavailable"] = f"{closed:.1%} of decisions, with {show(labels.default_action)}"
    facts["reward"] = (
        f"{labels.reward_column!r}: mean {reward.mean():.4g}, sd {reward.std():.4g}, "
        f"from {reward.min():.4g} to {reward.max():.4g}"
    )
    facts["behavior"] = BEHAVIOR_IN_WORDS[log.behavior_source]
    if notes:
        facts["notes"] = " ".join(notes)
    return Description(facts, dtype=object)


def _columns(labels: Labels, names: tuple[str, ...], values: Floats) -> str:
    parts = []
    for name, column in zip(names[:12], values.T, strict=False):
        n_labels, n_blank = len(labels.coded_levels(name)), int(np.isnan(column).sum())
        details = [count(n_labels, "label")] * bool(n_labels) + [f"{n_blank:,} blank"] * bool(
            n_blank
        )
        parts.append(show(name) + f" ({', '.join(details)})" * bool(details))
    return some(parts, len(names))
