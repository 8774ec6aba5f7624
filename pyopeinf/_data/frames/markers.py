"""Text that other programs write for a missing value, told apart from labels that look like it."""

import re
import string
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames.spelling import merge_spellings
from pyopeinf._data.values import canonical, count, listing
from pyopeinf._errors import DataWarning, warn

_DOTS = frozenset({".", "._", *(f".{letter}" for letter in string.ascii_lowercase)})  # SAS, Stata
_ERRORS = frozenset(
    {
        *("#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#error!"),
        *("#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!"),
        *("#getting_data", "#nv", "#wert!", "#valeur!", "#n/d", "#n/b", "<na>", "\\n"),
        *("1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"),
        *(f"err:{number}" for number in range(501, 541)),
    }
)
_ABBREVIATIONS = frozenset({"na", "n/a", "n.a.", "n.a", "nan", "nat", "null", "?", "??", "???"})
_DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014"})
_WORDS = frozenset({"missing", "(missing)", "unknown", "undefined", "..", "...", "*"})

NO_VALUE = _DOTS | _ERRORS | _ABBREVIATIONS | {"", "none"}
"""Text that stands for a missing number, date or flag. A dash may be an accountant's zero."""
SUSPECT = NO_VALUE | _DASHES | _WORDS
"""Among labels, these texts may stand for a missing value."""

_FLAGS = {"true": True, "false": False}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?")
_PLAIN_NUMBER = re.compile(r"-?((0|[1-9]\d{0,30})(\.\d+)?|\.\d+)")
_INITIALS = re.compile(r"[A-Z]{2,}")
_as_written = ContextVar("as_written", default=False)


@contextmanager
def labels_as_written() -> Iterator[None]:
    """Read labels as 0.1.0 did, so that the episodes that R saved then come back the same."""
    token = _as_written.set(True)
    try:
        yield
    finally:
        _as_written.reset(token)


def fold(value: Any) -> str | None:
    """Return text in the form in which markers are listed, and None for anything else."""
    return canonical(value).strip().lower() if isinstance(value, str) else None


def read_labels(
    values: list[Any], *, categorical: bool, named: Collection[Any] = ()
) -> tuple[list[Any], tuple[str, ...]]:
    """Return a column's distinct values as labels, with None if missing, and the markers found.

    `named` are the labels that the user gave in an option, and so meant.
    """
    if not any(isinstance(value, str) for value in values):
        return values, ()
    if _as_written.get():
        return [None if isinstance(v, str) and not v.strip() else v for v in values], ()
    merged = merge_spellings(values)
    others = [value for value in merged if value is not None and fold(value) not in SUSPECT]
    markers = _ERRORS | {""}
    if not any(map(_is_symbol, others)):
        markers |= _DOTS
    if _are_plain_numbers(others) and not categorical:
        markers |= _ABBREVIATIONS
    absent = {v for v in merged if fold(v) in markers and v not in named}
    labels = [None if value in absent else value for value in merged]
    found = tuple(sorted(absent - {""}))
    # One such cell makes a reader take the whole column for text, and "0" is not 0.
    return (as_numbers(labels) if found or merged != values else labels), found


def as_numbers(labels: list[Any]) -> list[Any]:
    """Read the labels as numbers or flags, provided that all are, and that nothing is lost."""

    def read(label: Any) -> Any:
        text = fold(label)
        if text is None or not _PLAIN_NUMBER.fullmatch(text):
            return _FLAGS.get(text or "", label)
        whole, _, decimals = text.partition(".")
        return float(text) if decimals.strip("0") else int(whole.rstrip("-") or 0)

    numbers = [read(label) for label in labels]
    lossless = len(set(numbers)) == len(set(labels))
    return numbers if lossless and not any(isinstance(n, str) for n in numbers) else labels


def warn_of_markers(
    labels: Sequence[Any],
    codes: Ints,
    name: Any,
    where: Where,
    *,
    named: Collection[Any] = (),
    actions: bool = False,
) -> None:
    """Warn of labels that were kept, but that more often than not stand for a missing value."""
    suspects = [i for i, v in enumerate(labels) if fold(v) in SUSPECT and v not in named]
    if not suspects:
        return
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    others = [v for v, n in zip(labels, counts, strict=True) if n and fold(v) not in SUSPECT]
    # A rare label has under half of an even share, counted among five labels at most.
    rare = counts < counts.sum() / np.clip(np.count_nonzero(counts), 1, 5) / 2
    doubted = [
        i for i in suspects if counts[i] and _is_doubted(labels[i], others, rare[i], actions)
    ]
    if doubted:
        marked = np.isin(codes, doubted)
        as_text = _are_numbers(others) and not actions and any(isinstance(v, str) for v in others)
        warn(
            f"Column {name!r} has {listing([labels[i] for i in doubted], 3)} in "
            f"{count(int(marked.sum()), 'row')} ({where(marked)}), which is kept as a label"
            f"{', and the numbers beside it as text' * as_text}. If it marks a missing value, "
            'read the file with it as missing, and give gaps="split". If not, rename it.',
            DataWarning,
        )


def _is_doubted(label: str, others: list[Any], rare: bool, actions: bool) -> bool:
    text = fold(label)
    if _as_written.get() and text in _DOTS | _ERRORS:
        return True
    if _are_numbers(others):
        if text == "none" or (actions and text in _DASHES):  # such as no dose, unless 0 is that
            return any(re.fullmatch(r"0(\.0*)?|false", str(v).strip().lower()) for v in others)
        if text in _ABBREVIATIONS:
            return rare or _are_plain_numbers(others)
        return any(isinstance(other, str) for other in others)
    if label.strip() in ("NA", "NULL"):  # such as North America, or negative affect
        return rare and not any(_INITIALS.fullmatch(str(other)) for other in others)
    if text in ("?", "??", "???"):
        return bool(others) and not any(map(_is_symbol, others))
    return text in ("n/a", "n.a.", "n.a") or label.strip() in ("nan", "NaN", "NaT")


def _are_numbers(labels: list[Any]) -> bool:
    texts = [fold(label) for label in labels if isinstance(label, str)]
    return bool(labels) and all(text in _FLAGS or _NUMBER.fullmatch(text or "") for text in texts)


def _are_plain_numbers(labels: list[Any]) -> bool:
    """Codes such as "01" are text by intent, and so may the words beside them be."""
    return bool(labels) and not any(isinstance(as_numbers([label])[0], str) for label in labels)


def _is_symbol(label: Any) -> bool:
    """Beside a symbol, such as "#" or a file's extension, a dot is one more label."""
    text = fold(label)
    if not text or _NUMBER.fullmatch(text):
        return False
    return text.startswith(".") or not any(character.isalnum() for character in text)
