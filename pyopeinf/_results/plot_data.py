"""The numbers behind each plot, shared by matplotlib here and ggplot2 in R."""

import numpy as np
import pandas as pd

from pyopeinf._errors import NotAvailableError
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults

KINDS = ("intervals", "policy", "actions", "path")
EVALUATED, OPTIMUM = "evaluated policy", "best possible policy"
NAIVE, CORRECTED = "naive", "corrected for selection"

_CANDIDATES_SHOWN = 20
_STATES_SHOWN = 40
_PATH_POINTS = 200


def intervals(results: Results, alpha: float) -> pd.DataFrame:
    """Columns parameter, interval, estimate, lower, upper and lower_bound; top row first."""
    table = results.to_frame(alpha)[["estimate", "lower", "upper", "lower_bound"]]
    if isinstance(results, SelectionResults):
        ranked = table.iloc[:-1].sort_values("estimate", ascending=False, kind="stable")
        naive = pd.concat([ranked.head(_CANDIDATES_SHOWN), table.iloc[-1:]])
        corrected = results.selected_conf_int(alpha=alpha)
        parts = {
            NAIVE: naive.assign(lower_bound=np.nan),
            CORRECTED: corrected[corrected.index.isin(naive.index)],
        }
    else:
        parts = {EVALUATED: table}
        if results._study.target != "fixed" and not isinstance(results._optimum.get(), str):
            parts[OPTIMUM] = results.optimum_interval(alpha)
    return pd.concat(parts, names=["interval", "parameter"]).reset_index()


def policy(results: Results) -> pd.DataFrame:
    """Action probabilities for discrete states, under names in text: the most visited states."""
    table = results.policy
    if len(table) > _STATES_SHOWN:
        visited = results._diagnostics.get().stability.index[:_STATES_SHOWN]
        table = table[table.index.isin(visited)]
    names = [", ".join(map(str, s)) if isinstance(s, tuple) else str(s) for s in table.index]
    return table.set_axis(pd.Index(names, name=", ".join(map(str, table.index.names))))


def policy_points(results: Results) -> pd.DataFrame:
    """For continuous states: up to two features at a sample of states, and the likeliest action."""
    labels, final = results._study.labels, results._final.get()
    points = pd.DataFrame(final.states.features[:, :2], columns=list(labels.feature_columns[:2]))
    likeliest = labels.action_index().take(final.policy.argmax(axis=1))
    points.insert(points.shape[1], labels.action_column, likeliest, allow_duplicates=True)
    return points


def path(results: Results) -> pd.DataFrame:
    """Columns repeat, episodes and improvement: the running estimate, thinned."""
    if isinstance(results, SelectionResults):
        raise NotAvailableError("Candidate policies have no sequential path. Use NSAVE for one.")
    parts = []
    for repeat, run in enumerate(results._runs):
        scored = run.weights[-1] > 0
        weights, scores = run.weights[-1][scored], run.scores[-1][scored]
        running = np.cumsum(weights * scores) / np.cumsum(weights)
        # The first few means swing so widely that they would hide the rest.
        kept = np.unique(np.linspace(len(running) // 20, len(running) - 1, _PATH_POINTS, dtype=int))
        columns = {"repeat": repeat, "episodes": kept + 1, "improvement": running[kept]}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
