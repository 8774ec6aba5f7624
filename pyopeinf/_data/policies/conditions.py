"""A tree's questions in words."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import Any

from pyopeinf._data.policies.tree import Node, Path, Question, RandomLeaf, leaves
from pyopeinf._data.values import show

_RUNS_ON = re.compile(r"""[,:{}<>="]|^['\s]|\s$|^$|(^|\s)(and|in|not)\s|\s(and|in|not)$""")


def text(label: Any) -> str:
    return show(label) if isinstance(label, dt.date) else str(label)


def quoted(label: Any) -> str:
    """Write a label, in quotes if a reader of the rule could not tell where it ends."""
    if isinstance(label, str) and (_RUNS_ON.search(label) or not label.isprintable()):
        return repr(label)
    return text(label)


def condition(path: Path) -> str:
    """Put the answers along a path into words, and name each column once."""
    columns = dict.fromkeys(question.column for question, _ in path)
    return " and ".join(_about([step for step in path if step[0].column == c]) for c in columns)


def asked(question: Question) -> str:
    return condition(((question, True),))


def if_then(root: Node) -> list[tuple[str, str]]:
    """List each leaf's condition and action. Exactly one condition holds in any state."""
    return [
        (f"if {condition(path)}" if path else "always", leaf_text(leaf))
        for path, leaf in leaves(root)
    ]


def leaf_text(leaf: Any, write: Callable[[Any], str] = quoted) -> str:
    if not isinstance(leaf, RandomLeaf):
        return write(leaf)
    return (
        f"{write(leaf.action)} with probability {leaf.probability:.3g}, "
        f"else {write(leaf.otherwise)}"
    )


def _about(steps: Sequence[tuple[Question, bool]]) -> str:
    first, column = steps[0][0], quoted(steps[0][0].column)
    if first.cut is None:
        every = (*first.levels, *first.others)
        kept = [v for v in every if all((v in one.levels) == yes for one, yes in steps)]
        rest = [v for v in every if v not in kept]
        if first.ordered and len(kept) > 1:
            below = every[: every.index(kept[0])]
            high = None if kept[-1] == every[-1] else quoted(kept[-1])
            return _between(quoted(below[-1]) if below else None, column, high)
        if len(kept) > max(len(rest), 3):
            return f"{column} not in {{{', '.join(map(quoted, rest))}}}"
        if len(kept) == 1:
            return f"{column} = {quoted(kept[0])}"
        return f"{column} in {{{', '.join(map(quoted, kept))}}}"
    low = max((one.cut for one, yes in steps if not yes), default=None)
    high = min((one.cut for one, yes in steps if yes), default=None)
    return _between(
        None if low is None else text(low), column, None if high is None else text(high)
    )


def _between(low: str | None, column: str, high: str | None) -> str:
    if high is None:
        return f"{column} > {low}"
    return ("" if low is None else f"{low} < ") + f"{column} <= {high}"
