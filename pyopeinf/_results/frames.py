"""Turn the stored records into frames with the user's labels."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.labels import Labels, distinct_name, levels_of
from pyopeinf._data.log import States
from pyopeinf._data.policies.states import encode_states, state_frame
from pyopeinf._errors import NotAvailableError
from pyopeinf._inference.scores import Inference
from pyopeinf._records.functions import StateFunction, reads_covariates
from pyopeinf._records.run import PolicyTables, Run, policy_functions
from pyopeinf._records.study import FinalFit, Study
from pyopeinf._results.new_states import with_new_states

POLICY_PARAMETERS = ("value", "improvement")
"""These parameters depend on the evaluated policy, unlike the comparator's value."""
_READS_COVARIATES = (
    "This policy reads covariates, so the results hold only its mean probabilities in each state, "
    "and cannot apply it to new rows. Call your own function on those rows instead."
)


def one_line(text: str) -> str:
    """Put a space in place of each line break, tab or other control character."""
    return re.sub(r"\r\n|[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def level_text(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"


def estimates_table(inference: Inference, names: pd.Index, alpha: float) -> pd.DataFrame:
    columns = {
        "estimate": inference.estimate,
        "std_error": inference.se,
        "statistic": inference.t_statistic(),
        "p_value": inference.p_value(),
        "lower": inference.limit(1 - alpha / 2),
        "upper": inference.limit(alpha / 2),
        "lower_bound": inference.limit(1 - alpha),
    }
    return pd.DataFrame(columns, index=names)


def state_table(labels: Labels, states: States, values: Floats) -> pd.DataFrame:
    if labels.feature_columns:
        frame = state_frame(labels, states)
        index = frame.set_index(list(frame.columns)).index
    else:
        index = labels.state_index()
    return pd.DataFrame(values, index=index, columns=labels.action_index(), copy=True)


def predict(labels: Labels, final: FinalFit, frame: Any, kind: str) -> pd.Series | pd.DataFrame:
    if final.reads_covariates and kind != "q":
        raise NotAvailableError(_READS_COVARIATES)
    policy = None
    if final.pooled is not None and kind != "q":
        labels, policy = with_new_states(labels, final.pooled, frame)
    states = encode_states(labels, frame)
    if policy is not None:
        values = policy(states)
        if final.functions is None:  # The table also says where the policy follows the behavior.
            listed = states.codes < len(final.policy)
            values[listed] = final.policy[states.codes[listed]]
    elif final.functions is None:
        values = (final.q if kind == "q" else final.policy)[states.codes]
    else:
        values = final.functions[kind == "q"](states)
    index = frame.index if isinstance(frame, pd.DataFrame) else None
    if kind == "action":
        return pd.Series(labels.action_index().take(values.argmax(axis=1)), index=index)
    return pd.DataFrame(values, index=index, columns=labels.action_index())


def mean_scores(study: Study, runs: Sequence[Run]) -> pd.DataFrame:
    totals, times = np.zeros((2, len(study.parameters), len(study.ids)))
    for run in runs:
        totals[:, run.episodes] += np.where(run.weights > 0, run.scores, 0.0)
        times[:, run.episodes] += run.weights > 0
    means = np.divide(totals, times, out=np.full_like(totals, np.nan), where=times > 0)
    index = study.ids.rename(study.labels.id_column)
    return pd.DataFrame(means.T, index=index, columns=list(study.parameters))


def history(study: Study, runs: Sequence[Run]) -> pd.DataFrame:
    parts = []
    for repeat, run in enumerate(runs):
        weights = np.broadcast_to(run.weights, run.scores.shape)
        columns = {
            "repeat": repeat,
            "fit": pd.arrays.IntegerArray(run.fit.astype(np.int64), run.fit < 0),
            "episode": study.ids.take(run.episodes),
        }
        scores = np.where(weights > 0, run.scores, np.nan)
        for prefix, rows in (("score", scores), ("weight", weights)):
            columns |= {f"{prefix}_{n}": row for n, row in zip(study.parameters, rows, strict=True)}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def policy_history(study: Study, runs: Sequence[Run], states: States) -> pd.DataFrame:
    labels = study.labels
    tables = [run.policies.at(states) for run in runs]
    pairs = np.array([(r, fit) for r, table in enumerate(tables) for fit in range(len(table))])
    one = state_table(labels, states, tables[0][0]).index
    tiled = one.take(np.tile(np.arange(len(one)), len(pairs)))
    levels = [*np.repeat(pairs, len(one), axis=0).T]
    names = ["repeat", "fit"]
    for name in one.names:
        names.append(distinct_name(name, names))
    index = pd.MultiIndex.from_arrays([*levels, *levels_of(tiled)], names=names)
    values = np.concatenate(tables).reshape(-1, len(labels.actions))
    return pd.DataFrame(values, index=index, columns=labels.action_index())


def top_candidates(study: Study, table: pd.DataFrame, n: int) -> pd.DataFrame:
    """Return the rows of a selection's `n` largest estimates, and then the comparator's row."""
    ranked = table.drop(study.comparator).sort_values("estimate", ascending=False, kind="stable")
    return table.loc[[*ranked.index[:n], study.comparator]]


def by_repeat(study: Study, repeats: Floats) -> pd.DataFrame:
    names = [range(len(repeats)), list(study.parameters)]
    index = pd.MultiIndex.from_product(names, names=["repeat", "parameter"])
    columns = {"estimate": repeats[:, 0].flatten(), "std_error": repeats[:, 1].flatten()}
    return pd.DataFrame(columns, index=index).reset_index()


def evaluated_weights(study: Study, runs: Sequence[Run], parameter: str) -> Floats:
    """Return the weight that each fit of each run has in a parameter."""
    # A selection's parameters are its candidates, which share one row of weights.
    row = study.parameters.index(parameter) if parameter in study.parameters else 0
    return np.concatenate([run.fit_weights(row) for run in runs]) / len(runs)


def distinct_policies(runs: Sequence[Run]) -> tuple[Floats, Ints]:
    """Return the distinct (S, A) policies of discrete states, and which of them each fit has."""
    kept = [cast(PolicyTables, run.policies) for run in runs]
    if len(kept) == len(kept[0]) == 1:
        return kept[0].rows[kept[0].row_of], np.zeros(1, np.intp)
    rows, identity = kept[0].rows, np.eye(kept[0].rows.shape[1])
    # Deterministic policies are compared by their actions, which take far fewer bytes to sort.
    by_action = all(np.array_equal(one.rows, identity) for one in kept)
    stacked: Any = np.concatenate(
        [one.row_of if by_action else one.rows[one.row_of] for one in kept]
    )
    flat = stacked.reshape(len(stacked), -1)
    as_bytes = flat.view(np.dtype((np.void, flat.shape[1] * flat.itemsize))).ravel()
    _, first, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[stacked[first]] if by_action else stacked[first], which


def evaluated_policies(
    study: Study, runs: Sequence[Run], parameter: str
) -> list[tuple[float, Any]]:
    labels, weights = study.labels, evaluated_weights(study, runs, parameter)
    policies: list[Any]
    if labels.feature_columns:
        policies = [partial(_on_frame, labels, policy) for policy in policy_functions(runs)]
    else:
        tables, which = distinct_policies(runs)
        weights = sum_by(which, weights)
        index, columns = labels.state_index(), labels.action_index()
        policies = [pd.DataFrame(table, index=index, columns=columns) for table in tables]
    return list(zip(weights.tolist(), policies, strict=True))


def _on_frame(labels: Labels, policy: StateFunction, frame: Any) -> Floats:
    if reads_covariates(getattr(policy, "function", None)):
        raise NotAvailableError(_READS_COVARIATES)
    return policy(encode_states(labels, frame))
