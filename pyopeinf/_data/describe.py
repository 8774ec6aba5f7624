"""A readable account of a set of episodes."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.frames.unfollowed import LAST_ROWS, all_decisions, has_closing_decisions
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._data.missingness import missingness
from pyopeinf._data.values import count, listing, show, some

BEHAVIOR_IN_WORDS = {
    "known": "known for each state",
    "known by row": "known for each row",
    "estimated": "to be estimated",
}
_PARTS = 3  # of the trial's length


class Description(pd.Series):
    """A Series that prints in full, aligned to the left."""

    def __repr__(self) -> str:
        width = max(len(str(key)) for key in self.index)
        return "\n".join(f"{key:<{width}}  {value}" for key, value in self.items())


def describe(log: Log, labels: Labels, notes: tuple[str, ...], simulated: bool) -> pd.Series:
    lengths, reward = log.lengths(), log.reward[~np.isnan(log.reward)]
    n_terminal = int((log.next_state == TERMINAL).sum())
    facts: dict[str, object] = {"data": "simulated"} if simulated else {}
    facts["episodes"] = log.n_episodes
    if log.clusters is not None:
        sizes = log.units.sizes
        facts["clusters"] = (
            f"{len(sizes):,} of {log.clusters.name!r}; {sizes.min():,} to {sizes.max():,} episodes "
            "in each"
        )
    every = all_decisions(log, labels, quietly=True)
    if every.n_incomplete:
        facts["decisions"] = every.n_transitions
    facts["transitions"] = log.n_complete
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
    if log.further_outcomes is not None and log.further_names:
        facts["outcomes"] = _columns(labels, log.further_names, log.further_outcomes)
    facts |= _missing_and_dropout(every, labels)
    facts["behavior"] = BEHAVIOR_IN_WORDS[log.behavior_source]
    if notes := notes + (LAST_ROWS,) * has_closing_decisions(log):
        facts["notes"] = " ".join(notes)
    return Description(facts, dtype=object)


def _missing_and_dropout(log: Log, labels: Labels) -> dict[str, str]:
    facts: dict[str, str] = {}
    if (counts := missingness(log, labels)).empty:
        return facts
    first = counts.index.get_level_values("decision").to_numpy()
    periods = np.unique(first)
    starts = np.unique(periods[np.arange(_PARTS) * len(periods) // _PARTS])
    ends = np.append(starts[1:] - 1, log.n_steps)
    spans = [f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True)]
    by_time = counts.groupby(starts.searchsorted(first, side="right")).sum().set_axis(spans)
    compared = missingness(log, labels, if_available=True)
    by_action = compared.groupby(np.arange(len(counts)) % log.n_actions).sum()
    where = ", where available" * (labels.available_column is not None)
    by_action.index = pd.Index(map(show, counts.index.get_level_values("action")[: log.n_actions]))

    def rates(table: pd.DataFrame, events: str, among: str) -> str:
        shares = (table[events] / table[among]).dropna()
        return some([f"{name}: {one:.1%}" for name, one in shares[:8].items()], len(shares))

    total = counts.sum()
    if n := int(total["missing"]):
        facts["missing outcomes"] = f"{n:,} ({n / total['decisions']:.1%} of decisions)"
        facts["missing by action"] = rates(by_action, "missing", "decisions") + where
        facts["missing by time"] = f"decisions {rates(by_time, 'missing', 'decisions')}"
    if n := int(total["dropout"]):
        facts["dropout"] = (
            f"{count(n, 'episode')} ({n / log.n_episodes:.1%}) before decision {log.n_steps:,}, "
            f"or {n / total['at_risk']:.1%} after each decision"
        )
        facts["dropout by action"] = rates(by_action, "dropout", "at_risk") + where
        facts["dropout by time"] = f"decisions {rates(by_time, 'dropout', 'at_risk')}"
    return facts


def _columns(labels: Labels, names: tuple[str, ...], values: Floats) -> str:
    parts = []
    for name, column in zip(names[:12], values.T, strict=False):
        n_labels, n_blank = len(labels.coded_levels(name)), int(np.isnan(column).sum())
        details = [count(n_labels, "label")] * bool(n_labels) + [f"{n_blank:,} blank"] * bool(
            n_blank
        )
        parts.append(show(name) + f" ({', '.join(details)})" * bool(details))
    return some(parts, len(names))
