"""The numbers behind each plot, shared by matplotlib here and ggplot2 in R."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyopeinf._data.values import count
from pyopeinf._records.run import Run
from pyopeinf._records.study import Study

KINDS = ("intervals", "policy", "actions", "path")
EVALUATED, OPTIMUM = "evaluated policy", "best possible policy"
NAIVE, CORRECTED = "naive", "corrected for selection"

_LIMITS = ["estimate", "lower", "upper", "lower_bound"]
_CANDIDATES_SHOWN = 20
_STATES_SHOWN = 40
_PATH_POINTS = 200


def intervals(table: pd.DataFrame, best: pd.DataFrame | str) -> pd.DataFrame:
    """Columns interval, parameter, estimate, lower, upper and lower_bound; top row first."""
    parts = {EVALUATED: table[_LIMITS]} | ({} if isinstance(best, str) else {OPTIMUM: best})
    return pd.concat(parts, names=["interval", "parameter"]).reset_index()


def candidate_intervals(table: pd.DataFrame, corrected: pd.DataFrame) -> pd.DataFrame:
    ranked = table.iloc[:-1].sort_values("estimate", ascending=False, kind="stable")
    naive = pd.concat([ranked.head(_CANDIDATES_SHOWN), table.iloc[-1:]])[_LIMITS]
    corrected = corrected[corrected.index.isin(naive.index)]
    parts = {NAIVE: naive.assign(lower_bound=np.nan), CORRECTED: corrected}
    return pd.concat(parts, names=["interval", "parameter"]).reset_index()


def policy(table: pd.DataFrame, by_visits: pd.Index) -> pd.DataFrame:
    """Action probabilities for discrete states, under names in text: the most visited states."""
    if len(table) > _STATES_SHOWN:
        table = table[table.index.isin(by_visits[:_STATES_SHOWN])]
    names = [", ".join(map(str, s)) if isinstance(s, tuple) else str(s) for s in table.index]
    return table.set_axis(pd.Index(names, name=", ".join(map(str, table.index.names))))


def path(runs: Sequence[Run]) -> pd.DataFrame:
    """Columns repeat, episodes and improvement: the running estimate, thinned."""
    parts = []
    for repeat, run in enumerate(runs):
        scored = run.weights[-1] > 0
        weights, scores = run.weights[-1][scored], run.scores[-1][scored]
        running = np.cumsum(weights * scores) / np.cumsum(weights)
        # The first few means swing so widely that they would hide the rest.
        kept = np.unique(np.linspace(len(running) // 20, len(running) - 1, _PATH_POINTS, dtype=int))
        columns = {"repeat": repeat, "episodes": kept + 1, "improvement": running[kept]}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def value_label(study: Study) -> str:
    reward = study.labels.reward_column
    if not study.horizon:
        return f"discounted sum of {reward}"
    kind = "sum" if study.options["gamma"] == 1 or study.horizon == 1 else "discounted sum"
    return f"{kind} of {reward} over {count(study.horizon, 'decision')}"
