"""Options: how one is declared, and those that several estimators share.

An option is a field of a dataclass. Its check, its help and its R argument follow from that.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from functools import cache, partial
from itertools import pairwise
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar, cast, get_args

from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.for_whom import check_among, check_moderators, check_subgroups
from pyopeinf._estimators.presets import PRESETS
from pyopeinf._learners.protocol import Learner
from pyopeinf._options import check_choice, check_count, check_number

Class = TypeVar("Class", bound=type)

_DEFAULTS: dict[str, Any] = {}


@dataclass(frozen=True)
class Option:
    """It goes in the annotation of a field that needs any of this."""

    check: Callable[[str, Any], Any] | None = None
    """It checks a number or a word, given its name. Results record the options that have one."""
    default: Any = None
    """What None stands for, unless a preset says otherwise."""
    label: str = ""
    """This name shows it at the head of the summary."""
    by_state: bool = False
    """Whether it speaks of states, so that R's forms of it need the data's labels."""


class Options(SimpleNamespace):
    """The options in force. One that the estimator does not take has its default."""

    def __getattr__(self, name: str) -> Any:
        if name not in _DEFAULTS:
            raise AttributeError(name)
        return _DEFAULTS[name]


def declared(estimator: Any) -> dict[str, Option]:
    return _declared(estimator if isinstance(estimator, type) else type(estimator))


@cache
def _declared(estimator: Any) -> dict[str, Option]:
    marked = {one.name: getattr(one.type, "__metadata__", [Option()]) for one in fields(estimator)}
    return {name: marks[0] for name, marks in marked.items()}


def checked_options(estimator: Any) -> dict[str, Any]:
    """Return the arguments that were given, once they have passed their checks."""
    given = {}
    for one, option in zip(fields(estimator), declared(estimator).values(), strict=True):
        if (value := getattr(estimator, one.name)) is not None or one.default is not None:
            given[one.name] = option.check(one.name, value) if option.check else value
    return given


@cache
def option_help(owner: type) -> dict[str, str]:
    """Return each field's docstring, which Python itself does not keep."""
    found = {name: text for base in owner.__bases__ for name, text in option_help(base).items()}
    if not inspect.get_annotations(owner):
        return found
    with suppress(OSError, TypeError):  # no source
        for one, doc in pairwise(_class_bodies(inspect.getmodule(owner)).get(owner.__name__, [])):
            if isinstance(one, ast.AnnAssign) and isinstance(doc, ast.Expr):
                found[ast.unparse(one.target)] = inspect.cleandoc(ast.literal_eval(doc.value))
    return found


def _class_bodies(module: Any) -> dict[str, list[ast.stmt]]:
    """Before Python 3.13, `inspect.getsource` of a class would parse and search its whole file."""
    statements = ast.parse(inspect.getsource(module)).body
    return {one.name: one.body for one in statements if isinstance(one, ast.ClassDef)}


def with_options(estimator: Class) -> Class:
    """Put plain types in the signature, and the options in the help. It goes above @dataclass."""
    hints, lines = cast(Any, estimator).__init__.__annotations__, ["Parameters", "----------"]
    for name, one in inspect.signature(estimator).parameters.items():
        if hasattr(one.annotation, "__metadata__"):
            hints[name] = get_args(one.annotation)[0]
        kind = re.sub(r"[\w.]+\.| \| None", "", inspect.formatannotation(hints[name]))
        lines.append(f"{name} : {kind}" + ", optional" * (one.default is not one.empty))
        lines.append(textwrap.indent(option_help(estimator).get(name, ""), "    "))
        _DEFAULTS.setdefault(name, declared(estimator)[name].default)
    text, *sections = re.split(r"\n\n(?=\w+\n---)", inspect.cleandoc(estimator.__doc__ or ""))
    estimator.__doc__ = "\n\n".join([text, "\n".join(lines), *sections])
    return estimator


def whole(low: int) -> Callable[[str, Any], int]:
    return partial(check_count, low=low)


def one_of(*choices: str) -> Callable[[str, Any], str]:
    return partial(check_choice, choices=choices)


Gamma = Annotated[float | None, Option(partial(check_number, low=0, high=1))]


@dataclass(eq=False, repr=False)
class OfEveryEstimator:
    data: Episodes
    """The trial, or other logged decisions."""
    _: KW_ONLY
    learner: Learner | None = None
    """By default `PooledLearner()` at a horizon. Without one it is `TabularLearner()`, or
    `LinearLearner()` for continuous states."""
    start: Annotated[Any, Option(by_state=True)] = None
    """Where the policy starts: `"first"` (the episodes' first states, the default), `"pooled"` (all
    their states, the default with a horizon), or probabilities by state, as a vector or a table."""
    n_repeats: Annotated[int | None, Option(whole(low=1), default=20)] = None
    """The number of random orderings or splits to average, by default 20."""


@dataclass(eq=False, repr=False, kw_only=True)
class OfDoublyRobust(OfEveryEstimator):
    weighting: Annotated[str | None, Option(one_of("uniform", "discounted"), default="uniform")] = (
        None
    )
    """The weight of an episode's steps in its score: `"uniform"`, the default and the more precise,
    or `"discounted"`."""
    preset: Annotated[str | None, Option(one_of(*PRESETS))] = None
    """`"paper-simulation"` or `"paper-drinkless"`, to follow one of the paper's two protocols. An
    explicit option overrides the preset."""
    horizon: Annotated[int | None, Option(whole(low=1), label="Horizon")] = None
    """The number of decisions for which the policy is followed, and whose rewards are summed. Each
    such excursion is called a window. With 1, the improvement is a causal excursion effect on the
    proximal outcome. At any horizon, with known probabilities, the intervals rest on the
    randomization alone, and need no Markov property."""
    baseline: Annotated[Any, Option(by_state=True)] = None
    """A fixed reference policy to compare with, in place of the behavior (the trial's
    randomization): one action label, a mapping, a table or a function of the state."""
    behavior_learner: Any = None
    """A scikit-learn classifier, to estimate the actions' probabilities (propensity scores) where
    the data do not give them. By default, gradient-boosted trees do that where there are features
    or covariates."""
    among: Annotated[str | None, Option(check_among, label="Among")] = None
    """With a horizon, a true-or-false column. Only windows that start where it is true count.
    `"available"` stands for the column of availability, whatever its name."""
    subgroups: Annotated[str | Sequence[str] | None, Option(check_subgroups)] = None
    """With a horizon, columns whose combinations of values define subgroups of decisions, for the
    table `"subgroups"`. Like `among` and `moderators`, it names the time, or columns of the state,
    features or covariates."""
    moderators: Annotated[str | Sequence[str] | None, Option(check_moderators)] = None
    """With a horizon, columns or a formula such as `"day + I(day**2)"`, on which the improvement is
    regressed, for the table `"moderation"`. In them, `decision` counts each episode's decisions."""
    link: Annotated[str | None, Option(one_of("identity", "log"))] = None
    """The scale of the moderation: `"identity"`, the default, or `"log"`, for the log ratio of the
    value to that of the behavior or the baseline (a log relative risk, if outcomes are binary).
    That needs outcomes of 0 or more."""
    later_outcomes: Annotated[int | None, Option(whole(low=0), label="Later outcomes")] = None
    """With a horizon of 1, the number of later outcomes to count too, with the later actions as the
    trial randomized them. That adds a decision's delayed effects to its proximal effect, and the
    table `"outcomes"` has each lag."""
