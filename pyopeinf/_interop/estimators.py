"""Estimators and learners, with options as R gives them."""

import difflib
import sys
from collections.abc import Collection, Mapping
from functools import cache, reduce, wraps
from typing import Any

from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._errors import DataError
from pyopeinf._estimators.options import declared
from pyopeinf._interop.formulas import FormulaModerators, with_placed_basis
from pyopeinf._interop.labelled import RFormula, for_labels
from pyopeinf._results.results import Results


def public(name: str) -> Any:
    """Return whatever the package exports under a dotted name."""
    return reduce(getattr, name.split("."), sys.modules["pyopeinf"])


def labelled_options(
    options: Mapping[str, Any], labels: Labels, by_state: Collection[str]
) -> dict[str, Any]:
    """Convert the options that speak of states to these labels."""
    ready = {n: for_labels(v, labels, n) if n in by_state else v for n, v in options.items()}
    if isinstance(moderators := ready.get("moderators"), RFormula):
        ready["moderators"] = FormulaModerators(moderators)
    for role, word in (("policies", "Policy"), ("rivals", "Rival")):
        if isinstance(policies := ready.get(role), Mapping):
            ready[role] = {n: for_labels(p, labels, f"{word} {n!r}") for n, p in policies.items()}
    return ready


def _options_for(data: Any, options: dict[str, Any], estimator: type) -> dict[str, Any]:
    if not isinstance(data, Episodes):  # The estimator refuses it.
        return options
    by_state = [name for name, option in declared(estimator).items() if option.by_state]
    ready = labelled_options(options, data._labels, by_state)
    if "learner" in ready:
        ready["learner"] = with_placed_basis(ready["learner"], data)
    if isinstance(name := ready.get("behavior_learner"), str):
        ready["behavior_learner"] = _named_model(name, "classifier", {})
    return ready


@cache
def taking_r_options(name: str) -> type:
    """Subclass an estimator, so that it reads R's policies against whichever data it is given.

    The subclass has the same name and signature, since `sensitivity` inspects both.
    """
    base = public(name)

    @wraps(base.__init__)
    def build(self: Any, data: Any, **options: Any) -> None:
        base.__init__(self, data, **_options_for(data, options, base))

    return type(name, (base,), {"__init__": build})


def fit(estimator: str, data: Any, fit_options: dict[str, Any], **options: Any) -> Results:
    return taking_r_options(estimator)(data, **options).fit(**fit_options)


def gain_of_tailoring(data: Any, **options: Any) -> Any:
    options = _options_for(data, options, public("NSAVE"))
    return public("tailoring_gain")(data, **options).rename(index=str).reset_index()


def regressor_learner(regressor: Any, parameters: Any, **options: Any) -> Any:
    """`regressor` is a Python object, or the name of one of scikit-learn's."""
    if isinstance(regressor, str):
        regressor = _named_model(regressor, "regressor", parameters or {})
    elif parameters:
        raise DataError("parameters go with the name of a regressor. This one is built already.")
    return public("RegressorLearner")(regressor, **options)


def _named_model(name: str, kind: str, parameters: Any) -> Any:
    from sklearn.utils import all_estimators

    known = dict(all_estimators(type_filter=kind))
    if name not in known:
        (close,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
        raise DataError(f"scikit-learn has no {kind} {name!r}. Did you mean {close!r}?")
    try:
        return known[name](**parameters)
    except TypeError as error:
        raise DataError(f"parameters must be a named list that {name} takes: {error}.") from None
