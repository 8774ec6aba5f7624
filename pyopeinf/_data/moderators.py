"""Moderators, as columns or as a formula, and the regressors that they stand for."""

import ast
import keyword
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.decision_columns import DecisionColumns
from pyopeinf._data.values import listing, show
from pyopeinf._errors import DataError

_QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")
_FUNCTIONS = {"np": np, "log": np.log, "exp": np.exp, "sqrt": np.sqrt}

Expand = Callable[[pd.DataFrame], pd.DataFrame]


class Moderators(NamedTuple):
    formula: str
    columns: pd.DataFrame  # those that the formula reads, at each decision
    names: list[str]
    x: Floats  # (decisions, names)
    expand: Expand  # It gives the regressors at other values of those columns.
    origins: dict[Any, str]  # A column of dates counts the days from this one.


def read_moderators(given: Any, known: DecisionColumns) -> Moderators:
    """`given` is a formula's text, names of columns, or an R formula with a method `placed_on`."""
    if is_from_r := hasattr(given, "placed_on"):
        formula, used = repr(given), given.columns_among(known.names)
    else:
        formula = _formula(given, known)
        used = _columns_in(formula, known)
    columns, origins = {}, {}
    for name in used:
        column = known.read(name)
        if (column == column.iloc[0]).all():
            raise DataError(
                f"Moderator {name!r} is constant: it is {show(column.iloc[0])} at every decision "
                "that counts, so the effect cannot vary with it. Leave it out."
            )
        if column.dtype.kind == "M":
            origins[name], column = show(column.min()), column - column.min()
        columns[name] = column / pd.Timedelta(days=1) if column.dtype.kind == "m" else column
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(known.rows)))
    if is_from_r:
        expand = given.placed_on(frame, known.labels)
        x = expand(frame)
    else:
        expand, x = _placed(formula, frame)
    if not x.shape[1]:
        raise DataError(f"moderators={formula!r} has no term. For the mean effect alone, give '1'.")
    values = x.to_numpy(np.float64)
    if (wrong := ~np.isfinite(values)).any():
        term = wrong.any(axis=0).argmax()
        raise DataError(
            f"The moderators' term {x.columns[term]!r} is not a finite number "
            f"({known.where(wrong[:, term])}). Change the formula, so that it is."
        )
    return Moderators(formula, frame, [*map(str, x.columns)], values, expand, origins)


def _formula(given: Any, known: DecisionColumns) -> str:
    if isinstance(given, str) and given not in known.names:
        if not re.search(r"[~+*:()/^-]|^\s*[01]\s*$", given) and given.strip() not in known.names:
            raise known.unknown(given)
        return given.strip().removeprefix("~").strip()
    names = [given] if isinstance(given, str) else given
    for name in names:
        if name not in known.names:
            raise known.unknown(name)
    plain = [str(name).isidentifier() and not keyword.iskeyword(name) for name in names]
    terms = [name if bare else f"Q({name!r})" for name, bare in zip(names, plain, strict=True)]
    return " + ".join(terms) or "1"


def _columns_in(formula: str, known: DecisionColumns) -> list[Any]:
    """A formula sees the columns and NumPy alone, so no variable can stand in for a column."""
    import patsy.builtins

    if "^" in _QUOTED.sub("", formula):
        raise DataError(
            f"moderators={formula!r} has a ^, which is no power in this kind of formula. Write a "
            "square as I(x**2)."
        )
    try:
        parsed = patsy.ModelDesc.from_formula(formula)
        trees = [ast.parse(one.code) for term in parsed.rhs_termlist for one in term.factors]
    except (patsy.PatsyError, SyntaxError) as error:
        raise _failure(formula, error) from None
    if parsed.lhs_termlist:
        raise DataError(f"moderators={formula!r} must have nothing before the ~. Leave that out.")
    used = []
    for nodes in map(list, map(ast.walk, trees)):
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        used += [
            call.args[0].value
            for call in calls
            if getattr(call.func, "id", "") == "Q"
            and call.args
            and isinstance(call.args[0], ast.Constant)
        ]
        names = [
            n.id for n in nodes if isinstance(n, ast.Name) and n not in [c.func for c in calls]
        ]
        ours = {*_FUNCTIONS, *patsy.builtins.__all__, "int", "float", "str", "bool"}
        used += [name for name in names if name in known.names or name not in ours]
    return list(dict.fromkeys(used))


def _placed(formula: str, frame: pd.DataFrame) -> tuple[Expand, pd.DataFrame]:
    import patsy

    keep_all = patsy.NAAction(NA_types=[])

    def as_frame(matrix: Any) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(matrix), columns=matrix.design_info.column_names)

    try:
        with np.errstate(all="ignore"):  # What is not finite is refused by its place.
            whole = patsy.dmatrix(formula, frame, patsy.EvalEnvironment([_FUNCTIONS]), keep_all)
    except patsy.PatsyError as error:
        raise _failure(formula, error, frame.columns) from None

    def expand(rows: pd.DataFrame) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return as_frame(patsy.build_design_matrices([whole.design_info], rows, keep_all)[0])

    return expand, as_frame(whole)


def _failure(formula: str, error: Exception, columns: Any = ()) -> DataError:
    reason = str(getattr(error, "message", error)).rstrip(".")
    reads = f" It reads {listing(columns)}." if len(columns) else ""
    return DataError(
        f"moderators={formula!r} failed as a formula: {reason}.{reads} Write it as in statsmodels, "
        "such as 'day + I(day**2) + C(site)'."
    )
