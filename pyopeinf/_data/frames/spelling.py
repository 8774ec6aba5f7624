"""Labels that print alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from pyopeinf._data.values import canonical, show, some
from pyopeinf._errors import DataWarning, warn

_SIGNS = "\u2010\u2012\u2013\u2014\u2212\u2018\u2019\u201c\u201d"
_CYRILLIC = "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425"
_SMALL_CYRILLIC = "\u0430\u0435\u043e\u0440\u0441\u0443\u0445\u0456"
_GREEK = "\u0391\u0392\u0395\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03bf"
_PUNCTUATION = str.maketrans(_SIGNS, "-----''\"\"")
_TO_LATIN = str.maketrans(
    _CYRILLIC + _SMALL_CYRILLIC + _GREEK, "ABEKMHOPCTX" + "aeopcyxi" + "ABEHIKMNOPTXo"
)
# Joiners and variation selectors can carry meaning, so they never merge two labels.
_MODIFIERS = re.compile("[\u200c\u200d\u034f\ufe00-\ufe0f]")
_CONFUSABLE = re.compile(f"[{_SIGNS}{_CYRILLIC}{_SMALL_CYRILLIC}{_GREEK}]|{_MODIFIERS.pattern}")
_NUMBER = re.compile(r"-?(\d*\.\d+|\d+\.|0|[1-9]\d{0,300})")


def is_plain(text: str) -> bool:
    """Whether the text has no character that could be mistaken for another, or for none."""
    return text.isprintable() and (
        text.isascii() or (unicodedata.is_normalized("NFKC", text) and not _CONFUSABLE.search(text))
    )


def merge_spellings(values: list[Any]) -> list[Any]:
    """Give one spelling to texts that are the same but for Unicode's forms and invisible marks.

    A label that has only one spelling keeps it.
    """
    spellings = Counter(canonical(value) for value in values if isinstance(value, str))
    return [
        canonical(value) if isinstance(value, str) and spellings[canonical(value)] > 1 else value
        for value in values
    ]


def warn_of_lookalikes(labels: Sequence[Hashable], name: Any) -> None:
    """Warn of labels that differ only in case, spaces, similar characters or a number's form."""
    # The labels are compared twice, since a capital may look Latin while its small letter does not.
    latin = all(label.isascii() for label in labels if isinstance(label, str))
    for scripts in (False,) if latin else (False, True):
        groups: dict[Any, list[Hashable]] = {}
        for label in labels:
            groups.setdefault(_appearance(label, scripts), []).append(label)
        if alike := [group for group in groups.values() if len(group) > 1]:
            cases = some([_contrast(group[:3]) for group in alike[:3]], len(alike), "; ")
            warn(
                f"Column {name!r} has labels that differ only in case, spaces, similar characters "
                f"or the way a number is written: {cases}. They are kept apart; if they mean the "
                "same, spell them alike.",
                DataWarning,
            )
            return


def _appearance(label: Any, scripts: bool) -> Any:
    if not isinstance(label, str):
        return label
    text = canonical(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _MODIFIERS.sub("", text)).translate(_PUNCTUATION)
        text = text.translate(_TO_LATIN) if scripts else text
    text = "".join(text.split()).casefold()
    if _NUMBER.fullmatch(text):
        return float(text) if "." in text else int(text)
    return text


def _contrast(labels: list[Hashable]) -> str:
    """Show the labels with escapes, since the characters themselves would look the same."""
    return " and ".join(ascii(v) if isinstance(v, str) else show(v) for v in labels)
