"""The numbers behind each plot, shared by matplotlib here and ggplot2 in R."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyopeinf._data.values import count
from pyopeinf._inference.parameters import TREATED
from pyopeinf._records.run import Run
from pyopeinf._records.study import Study
from pyopeinf._results.frames import top_candidates

KINDS = ("intervals", "policy", "actions", "path", "subgroups", "moderation", "missing")

_LIMITS = ["estimate", "lower", "upper", "lower_bound"]
_CANDIDATES_SHOWN = 20
_STATES_SHOWN = 40
_PATH_POINTS = 200


def intervals(table: pd.DataFrame, best: pd.DataFrame | str) -> pd.DataFrame:
    """Return the estimates and limits by interval and parameter, from the top of the plot down."""
    optimum = None if isinstance(best, str) else best  # pd.concat leaves out None.
    table = table.drop(TREATED, errors="ignore")  # It is not on the scale of the outcome.
    parts = {"evaluated policy": table[_LIMITS], "best possible policy": optimum}
    return pd.concat(parts, names=["interval", "parameter"]).reset_index()


def candidate_intervals(study: Study, table: pd.DataFrame, corrected: pd.DataFrame) -> pd.DataFrame:
    naive = top_candidates(study, table, _CANDIDATES_SHOWN)[_LIMITS]
    corrected = corrected[corrected.index.isin(naive.index)]
    parts = {"naive": naive.assign(lower_bound=np.nan), "corrected for selection": corrected}
    return pd.concat(parts, names=["interval", "parameter"]).reset_index()


def policy(table: pd.DataFrame, by_visits: pd.Index) -> pd.DataFrame:
    """Return the action probabilities of the most visited states, with their labels as text."""
    if len(table) > _STATES_SHOWN:
        table = table[table.index.isin(by_visits[:_STATES_SHOWN])]
    names = [", ".join(map(str, s)) if isinstance(s, tuple) else str(s) for s in table.index]
    return table.set_axis(pd.Index(names, name=", ".join(map(str, table.index.names))))


def path(study: Study, runs: Sequence[Run]) -> pd.DataFrame:
    """Return each repeat's running estimate of the improvement, thinned to fewer points."""
    parts, row = [], study.parameters.index("improvement")
    for repeat, run in enumerate(runs):
        weights = np.broadcast_to(run.weights, run.scores.shape)[row]
        weights, scores = weights[weights > 0], run.scores[row, weights > 0]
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
    kind = "sum" if study.options["gamma"] == 1 or study.rewards_counted == 1 else "discounted sum"
    return f"{kind} of {reward} over {count(study.rewards_counted, 'decision')}"
