"""How an estimator declares an option. Its check, its help and its R argument follow from that."""

import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any, TypeVar, get_args

Class = TypeVar("Class", bound=type)

_DEFAULTS: dict[str, Any] = {}


@dataclass(frozen=True)
class Option:
    """Goes in a field's annotation: ``n_folds: Annotated[int | None, Option(...)] = None``."""

    help: str
    check: Callable[[str, Any], Any] | None = None
    """Of a number or a word, given its name. Results record the options that have one."""
    default: Any = None
    """What None stands for, unless a preset says otherwise."""
    label: str = ""
    """Shows it at the head of the summary."""
    by_state: bool = False
    """Whether it speaks of states, so that R's forms of it need the data's labels."""
    help_in_r: str = ""


class Options(SimpleNamespace):
    """The options in force. One that the estimator does not take has its default."""

    def __getattr__(self, name: str) -> Any:
        if name not in _DEFAULTS:
            raise AttributeError(name)
        return _DEFAULTS[name]


def declared(estimator: Any) -> dict[str, Option]:
    return {one.name: get_args(one.type)[1] for one in fields(estimator)}


def take_given(estimator: Any) -> dict[str, Any]:
    """The checked arguments that are not None. They leave the estimator's public attributes."""
    given = {}
    for one in fields(estimator):
        value, check = vars(estimator).pop(one.name), get_args(one.type)[1].check
        if value is not None or one.default is not None:
            given[one.name] = check(one.name, value) if check else value
    return given


def with_options(estimator: Class) -> Class:
    """Goes above ``@dataclass``: plain types in the signature, and the options in the help."""
    options, hints = declared(estimator), inspect.get_annotations(estimator.__init__)  # type: ignore[misc]
    lines = ["Parameters", "----------"]
    for name, parameter in inspect.signature(estimator).parameters.items():
        hints[name] = kind = get_args(parameter.annotation)[0]
        kind = re.sub(r"[\w.]+\.| \| None", "", inspect.formatannotation(kind))
        lines.append(f"{name} : {kind}" + ", optional" * (parameter.default is not parameter.empty))
        lines.append(textwrap.indent(textwrap.fill(options[name].help, 88), "    "))
        _DEFAULTS.setdefault(name, options[name].default)
        if name in vars(estimator):
            delattr(estimator, name)
    estimator.__init__.__annotations__ = hints  # type: ignore[misc]
    before, heading, after = inspect.cleandoc(estimator.__doc__ or "").partition("\n\nExamples\n")
    estimator.__doc__ = before + "\n\n" + "\n".join(lines) + heading + after
    return estimator
