"""Check, seed and fit a user's scikit-learn model, however deeply its parts are nested.

scikit-learn is slow to import, so each function imports what it needs. The model is never changed.
"""

import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._errors import DataError
from pyopeinf._messages import message

Kind = Literal["regressor", "classifier"]

_PREDICTING_METHOD = {"regressor": "predict", "classifier": "predict_proba"}
_FUNCTIONS_OF_POSITIVE_NUMBERS = (np.log, np.log1p, np.log2, np.log10, np.sqrt)


def check_model(name: str, model: Any, kind: Kind) -> None:
    """Require the argument `name` to be a regressor, or a classifier that gives probabilities."""
    from sklearn.base import clone

    if not _is_of_kind(model, kind):
        raise DataError(
            message(
                "{name} must be a scikit-learn {kind}, such as {example}, not {model!r}.",
                name=name,
                kind=kind if kind == "regressor" else "classifier that gives probabilities",
                example=message("{x}()", in_r='"{x}"', x=f"RandomForest{kind.title()}"),
                model=model,
            )
        )
    try:
        clone(model)
    except (TypeError, RuntimeError) as error:
        raise DataError(
            f"{name} is fitted many times, but scikit-learn cannot clone it ({error}). Its "
            "parameters must be kept as they were given, and cv must be a number or a splitter."
        ) from error


def takes_weights(model: Any) -> bool:
    """Say whether `fit` takes sample_weight, and every model within it does too."""
    from sklearn import get_config
    from sklearn.utils.validation import has_fit_parameter

    models = [part for part in _parts(model) if _is_estimator(part) and hasattr(part, "fit")]
    is_nested = len(models) > 1 or any(map(_needs_positive_targets, models))
    # With routing switched on, an inner model refuses weights that it did not ask for.
    if is_nested and get_config()["enable_metadata_routing"]:
        return False
    return all(has_fit_parameter(part, "sample_weight") for part in models)


def seeded_clone(model: Any, seed: int) -> Any:
    """Return an unfitted copy, in which every random_state that was None is the seed."""
    from sklearn.base import clone

    copy, seed = clone(model), seed % 2**32
    for part in _copied_parts(copy, model):
        if _is_estimator(part):
            parameters = part.get_params(deep=False)
            seeded: dict[str, Any] = {
                name: partial(value, random_state=seed)
                for name, value in parameters.items()
                if _is_unseeded_function(value)
            }
            if parameters.get("random_state", seed) is None:
                seeded["random_state"] = seed
            if seeded:
                part.set_params(**seeded)
        elif hasattr(part, "split") and getattr(part, "random_state", seed) is None:
            part.random_state = seed  # A splitter has no set_params.
    return copy


def fit_clone(model: Any, inputs: Floats, targets: Any, weights: Floats | None, seed: int) -> Any:
    """Fit a copy, whose predictions are the same to the last bit whenever the seed is.

    Give weights only to a model that `takes_weights`.
    """
    copy = seeded_clone(model, seed)
    # A forest on threads adds up its trees in the order in which they finish, so it must predict on
    # one. It can still grow on many, unless another model has it predict during the fit.
    forests, last = list(filter(_is_forest, _copied_parts(copy, model))), _last_step(copy)
    for forest in forests:
        if forest is not last:
            forest.set_params(n_jobs=1)
    copy.fit(inputs, targets, **({} if weights is None else {"sample_weight": weights}))
    if _is_forest(last):
        last.set_params(n_jobs=1)
    return copy


def fit_regressor(
    model: Any, inputs: Floats, targets: Floats, weights: Floats | None, seed: int
) -> Any:
    """Fit a copy to one target of either sign, also where the regressor expects otherwise."""
    parts = list(filter(_is_estimator, _parts(model)))
    if any(map(_needs_positive_targets, parts)):
        from sklearn.compose import TransformedTargetRegressor
        from sklearn.preprocessing import MinMaxScaler

        model = TransformedTargetRegressor(model, transformer=MinMaxScaler((1, 2)))
    elif any(map(_needs_a_matrix_of_targets, parts)):
        targets = targets[:, None]
    return fit_clone(model, inputs, targets, weights, seed)


def _is_of_kind(model: Any, kind: Kind) -> bool:
    from sklearn import base

    model = _last_step(model)
    if not (_is_estimator(model) and callable(getattr(model, "fit", None))):
        return False
    if grid := getattr(model, "param_grid", None) or getattr(model, "param_distributions", None):
        # The grid may supply the model, in the place of a pipeline's empty last step.
        is_empty = not _is_estimator(_last_step(model.estimator))
        candidates = _parts(grid) if is_empty else [model.estimator]
        return bool(model.refit) and any(_is_of_kind(one, kind) for one in candidates)
    if isinstance(model, base.ClusterMixin | base.DensityMixin | base.OutlierMixin):
        return False
    if isinstance(model, base.BaseEstimator):
        if base.is_classifier(model) and kind == "regressor":
            return False
        if base.is_regressor(model):
            return kind == "regressor"
    # Until it is fitted, a stack with the default final estimator hides the method.
    hides_it = getattr(model, "final_estimator", model) is None
    return hides_it or callable(getattr(model, _PREDICTING_METHOD[kind], None))


def _is_estimator(value: Any) -> bool:
    return callable(getattr(value, "get_params", None)) and not isinstance(value, type)


def _parts(value: Any) -> Iterator[Any]:
    """Yield the value and all that it holds: steps, members, splitters and a grid's candidates."""
    yield value
    if _is_estimator(value):
        value = value.get_params(deep=False)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(item)


def _copied_parts(copy: Any, original: Any) -> list[Any]:
    """Leave out the parts that a clone shares with the user's model, such as a frozen one."""
    shared = {id(part): part for part in _parts(original)}
    return [part for part in _parts(copy) if id(part) not in shared]


def _last_step(model: Any) -> Any:
    from sklearn.pipeline import Pipeline

    return _last_step(model.steps[-1][1]) if isinstance(model, Pipeline) and model.steps else model


def _is_unseeded_function(value: Any) -> bool:
    """Some functions draw at random too, as mutual_info_regression does for SelectKBest."""
    if not inspect.isfunction(value.func if isinstance(value, partial) else value):
        return False
    parameter = inspect.signature(value).parameters.get("random_state")
    return parameter is not None and parameter.default is None


def _is_forest(model: Any) -> bool:
    from sklearn import ensemble

    regressors = ensemble.RandomForestRegressor, ensemble.ExtraTreesRegressor
    classifiers = ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier
    return isinstance(model, regressors + classifiers)


def _needs_positive_targets(model: Any) -> bool:
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.linear_model import GammaRegressor, PoissonRegressor, TweedieRegressor

    if isinstance(model, TransformedTargetRegressor):
        is_box_cox = getattr(model.transformer, "method", None) == "box-cox"
        return is_box_cox or model.func in _FUNCTIONS_OF_POSITIVE_NUMBERS
    if isinstance(model, TweedieRegressor):
        return model.power > 0 or model.link == "log"
    loss = getattr(model, "loss", None) or getattr(model, "criterion", None)
    return isinstance(model, GammaRegressor | PoissonRegressor) or loss in ("gamma", "poisson")


def _needs_a_matrix_of_targets(model: Any) -> bool:
    from sklearn import linear_model, multioutput

    return isinstance(
        model,
        multioutput.MultiOutputRegressor
        | multioutput.RegressorChain
        | linear_model.MultiTaskElasticNet
        | linear_model.MultiTaskElasticNetCV
        | linear_model.MultiTaskLassoCV,
    )
