"""The functions that the R package calls, each with decoded arguments."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.values import Lookup
from pyopeinf._errors import NotAvailableError
from pyopeinf._estimators.candidates import all_policies
from pyopeinf._inference.winner import winner_interval
from pyopeinf._interop import to_r
from pyopeinf._interop.estimators import public
from pyopeinf._interop.labelled import ActionColumns
from pyopeinf._interop.results import ratio_object, restore, summary_object, wald_object
from pyopeinf._options import check_alpha
from pyopeinf._records.estimates import PAIRWISE


def call_public(name: str, **arguments: Any) -> Any:
    return public(name)(**arguments)


def list_policies(data: Episodes, by: Any, limit: Any) -> dict[str, Any]:
    """Give each policy as a data frame of the states and their actions."""
    labels = data._labels
    # A column that is named like an action would be read as that action's probabilities.
    taken = Lookup(labels.actions).find(labels.action_column) >= 0
    column, index = ".action" if taken else labels.action_column, labels.state_index()
    return {
        name: pd.DataFrame({column: list(policy.values())}, index=index)
        for name, policy in all_policies(data, by, limit=limit).items()
    }


def winners(estimates: Any, cov: Any, **options: Any) -> Any:
    if isinstance(cov, ActionColumns):
        cov = pd.DataFrame(cov.values, index=cov.columns, columns=cov.columns)
    elif isinstance(cov, Mapping):
        cov = pd.DataFrame(np.array(list(cov.values())), index=list(cov), columns=list(cov))
    if not isinstance(estimates, Mapping) and not isinstance(cov, pd.DataFrame):
        estimates = dict(enumerate(estimates, start=1))
    return to_r.frame(winner_interval(estimates, cov, **options), index="winner")


def history(document: Any, name: str) -> pd.DataFrame:
    return to_r.counted_from_one(getattr(restore(document), name))


def evaluated_policies(document: Any, parameter: str) -> Any:
    results = restore(document)
    weights, policies = zip(*results.evaluated_policies(parameter), strict=True)
    if results._study.labels.feature_columns:
        return {"weights": np.array(weights)}  # R then calls apply_evaluated.
    frames = [to_r.frame(policy) for policy in policies]
    return {"weights": np.array(weights), "policies": to_r.RVector("list", frames)}


def apply_evaluated(document: Any, parameter: str, position: int, states: Any) -> Any:
    results = restore(document)
    _, policy = results.evaluated_policies(parameter)[position - 1]
    return to_r.array(policy(states), None, results._study.labels.actions)


def predict(document: Any, states: Any, kind: str) -> Any:
    try:
        answer = restore(document).predict(states, kind)
    except NotAvailableError:
        raise NotAvailableError(
            "This policy depends on a function or formula of your own, which results do not hold, "
            "so it is known only at the states in `policy`. Leave out newdata to get those. For "
            'new states, apply your rule yourself, or learn with a basis such as "bspline".'
        ) from None
    if isinstance(answer, pd.Series):
        return to_r.vector(answer)
    return to_r.array(answer.to_numpy(), None, answer.columns)


def summarize(document: Any, alpha: float) -> Any:
    return summary_object(restore(document), check_alpha(alpha))


def call_results(document: Any, name: str, **arguments: Any) -> Any:
    answer = getattr(restore(document), name)(**arguments)
    if name == "ratio":
        return ratio_object(answer)
    return to_r.frame(answer, index="policy") if isinstance(answer, pd.DataFrame) else answer


def pairwise(document: Any, alpha: float) -> Any:
    return restore(document).to_frame(alpha, table=PAIRWISE)


def pairwise_test(document: Any) -> Any:
    return wald_object(restore(document)._test(PAIRWISE))
