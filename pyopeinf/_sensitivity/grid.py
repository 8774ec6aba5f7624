"""Read what `sensitivity` is asked to vary, and refuse mistakes before any fit."""

import dataclasses
import difflib
import inspect
import itertools
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._messages import message, type_name
from pyopeinf._options import check_count

_MAPPING = message("a mapping from names to", in_r="a named list of")
_NOT_OPTIONS = {
    "data": message("To vary the data, give `data` {mapping} Episodes.", mapping=_MAPPING),
    "seed": message(
        "Give the seeds as `seeds`, such as seeds=range(10).",
        in_r="Give the seeds as `seeds`, such as seeds = 0:9.",
    ),
    "alpha": "Give alpha once, outside the grid.",
    "n_jobs": "Give n_jobs once, outside the grid.",
    "progress": "Give progress once, outside the grid.",
}


class Setting(NamedTuple):
    """One data set and one point of the grid."""

    labels: dict[str, Any]
    data: Episodes
    options: dict[str, Any]
    fit_options: dict[str, Any]


def list_settings(estimator: Any, data: Any, grid: Any, fixed: dict[str, Any]) -> list[Setting]:
    if not (isinstance(estimator, type) and callable(getattr(estimator, "fit", None))):
        raise DataError(
            message(
                "estimator must be a class, such as NSAVE with no quotes or brackets, but it is "
                "a {given}.",
                in_r="estimator must be one like nsave, with no brackets, but it is a {given}.",
                given=type_name(estimator),
            )
        )
    grid = {} if grid is None else grid
    if not isinstance(grid, Mapping):
        raise DataError(
            message(
                "grid must map each option to its values, such as {example!r}, but it is a "
                "{given}.",
                example={"gamma": [0.5, 0.7]},
                given=type_name(grid),
            )
        )
    for_fit = _check_names(estimator, grid, fixed)
    axes = {"data": _data_sets(data)} | {name: _axis(name, grid[name]) for name in grid}
    shown = list(axes) if isinstance(data, Mapping) else list(grid)
    settings = []
    for point in itertools.product(*axes.values()):
        labels = {
            name: label for name, (label, _) in zip(axes, point, strict=True) if name in shown
        }
        options = fixed | {name: value for name, (_, value) in zip(axes, point, strict=True)}
        fit_options = {name: options.pop(name) for name in for_fit & options.keys()}
        fit_options |= {k: v for k, v in {"n_jobs": 1, "progress": False}.items() if k in for_fit}
        settings.append(Setting(labels, options.pop("data"), options, fit_options))
    return settings


def list_seeds(seeds: Any) -> list[int]:
    if not _is_several(seeds):
        raise DataError(
            message(
                "seeds must list the seeds, such as range(10) for ten or [0] for one, not "
                "{seeds!r}.",
                in_r="seeds must list the seeds, such as 0:9 for ten or 0 for one, not {seeds!r}.",
                seeds=seeds,
            )
        )
    listed = [check_count("Each seed", seed, low=0) for seed in seeds]
    _check_distinct("seeds", listed)
    return listed


def _check_names(estimator: Any, grid: Mapping[Any, Any], fixed: dict[str, Any]) -> set[str]:
    """Check the options' names, and return those of `fit`."""
    _, *built_with = inspect.signature(estimator).parameters.values()
    _, *fitted_with = inspect.signature(estimator.fit).parameters.values()
    named = [p for p in built_with if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in built_with)
    known = [p.name for p in (*named, *fitted_with) if p.name not in _NOT_OPTIONS]
    for name in (*grid, *fixed):
        if name in _NOT_OPTIONS:
            text = "{name!r} is not an option to pass on. {cure}"
            raise DataError(message(text, name=name, cure=_NOT_OPTIONS[name]))
        if name in grid and name in fixed:
            raise DataError(f"{name!r} is both in the grid and fixed. Drop one of the two.")
        if name not in known and not takes_any:
            close = difflib.get_close_matches(str(name), known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise DataError(
                f"{estimator.__name__} has no option {name!r}.{hint} Its options are "
                f"{', '.join(known)}."
            )
    for option in named:
        if option.default is option.empty and option.name not in (*grid, *fixed):
            raise DataError(
                f"{estimator.__name__} needs {option.name}. Give it as {option.name}=..., or list "
                "its values in the grid."
            )
    left_out = {p.name for p in named if p.default is None} - {*grid, *fixed}
    if left_out >= {"gamma", "horizon"}:
        raise DataError(
            f"{estimator.__name__} needs gamma or a horizon. Give one as gamma=... or horizon=..., "
            "or list its values in the grid."
        )
    return {p.name for p in fitted_with}


def _data_sets(data: Any) -> list[tuple[Any, Episodes]]:
    named = _axis("data", data) if isinstance(data, Mapping) else [(None, data)]
    for name, one in named:
        if not isinstance(one, Episodes):
            raise DataError(
                message(
                    "data must be Episodes, or {mapping} Episodes, but {which} is a {given}. See "
                    "Episodes.from_frame.",
                    mapping=_MAPPING,
                    which="it" if name is None else repr(name),
                    given=type_name(one),
                )
            )
    return named


def _axis(option: str, values: Any) -> list[tuple[Any, Any]]:
    """Pair each of an option's values with the label that the table shows for it."""
    if isinstance(values, Mapping):
        pairs = [(_plain(name), value) for name, value in values.items()]
    elif _is_several(values):
        pairs = [(_label(option, value), value) for value in values]
    else:
        raise DataError(
            message(
                "The grid must give {option!r} a list of values, or {mapping} values, not a "
                "{given}. To hold it fixed, give it as {option}=... instead.",
                option=option,
                mapping=_MAPPING,
                given=type_name(values),
            )
        )
    _check_distinct(repr(option), [label for label, _ in pairs])
    return pairs


def _is_several(values: Any) -> bool:
    """Sets are refused, since their order can change from one run to the next."""
    single = isinstance(values, str | bytes | pd.DataFrame | set | frozenset)
    return isinstance(values, Iterable) and not single and getattr(values, "ndim", 1) > 0


def _plain(name: Any) -> Any:
    name = name.item() if isinstance(name, np.generic) else name
    return name if isinstance(name, str | Real) else str(name)


def _label(option: str, value: Any) -> Any:
    if value is None:
        return "default"  # A missing value would drop out of a groupby.
    if isinstance(value, str | Real | np.generic):
        return _plain(value)
    if dataclasses.is_dataclass(value):
        return repr(value)
    if inspect.isfunction(value) and value.__name__ != "<lambda>":
        return value.__name__
    raise DataError(
        message(
            "One of the values of {option!r}, a {given}, has no name to show in the table. In "
            "place of the list, give {mapping} values.",
            option=option,
            given=type_name(value),
            mapping=_MAPPING,
        )
    )


def _check_distinct(what: str, labels: list[Any]) -> None:
    if not labels:
        raise DataError(f"There are no values in {what}. Give at least one.")
    repeated = pd.Index(labels, dtype=object).duplicated()
    if repeated.any():
        text = "{label!r} is repeated in {what}. List each once."
        raise DataError(message(text, label=labels[repeated.argmax()], what=what))
