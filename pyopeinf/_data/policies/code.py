"""What a user's function holds, so that it is tried with stand-ins only if it may need them."""

import dis
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import pandas as pd

_DEPTH, _ITEMS = 6, 1_000
"""These reach a helper's helper and its tables of labels, and stop short of walking the data."""


def negates(function: Any) -> bool:
    """Say whether the function, or one that it calls, uses the operator ``~``."""
    codes = [part for part in _parts(function) if isinstance(part, CodeType)]
    return any(dis.opmap["UNARY_INVERT"] in code.co_code[::2] for code in codes)


def texts_in(function: Any) -> set[str]:
    """Collect the texts in the function, and in the variables and functions that it reads."""
    return {part for part in _parts(function) if isinstance(part, str)}


def attributes_in(function: Any) -> set[str]:
    """Collect the names of the attributes and global variables that the function reads."""
    return {name for one in _parts(function) if isinstance(one, CodeType) for name in one.co_names}


def _parts(function: Any) -> Iterator[Any]:
    seen: dict[int, Any] = {}
    layer = [function]
    for _ in range(_DEPTH):
        new = {id(part): part for part in layer if id(part) not in seen}
        seen |= new
        yield from new.values()
        layer = [inner for part in new.values() for inner in islice(_within(part), _ITEMS)]


def _within(part: Any) -> Iterator[Any]:
    if isinstance(part, FunctionType):
        codes = [part.__code__, *(c for c in part.__code__.co_consts if isinstance(c, CodeType))]
        yield from (part.__code__, part.__defaults__, part.__kwdefaults__)
        yield from (part.__globals__.get(name) for code in codes for name in code.co_names)
        for cell in part.__closure__ or ():
            with suppress(ValueError):  # The variable may have no value yet.
                yield cell.cell_contents
    elif isinstance(part, CodeType):
        yield from part.co_consts
    elif isinstance(part, partial):
        yield from (part.func, part.args, part.keywords)
    elif isinstance(part, MethodType):
        yield from (part.__func__, getattr(part.__self__, "__dict__", None))
    elif isinstance(part, Mapping | pd.Series):
        yield from (one for pair in part.items() for one in pair)
    elif isinstance(part, list | tuple | set | frozenset):
        yield from part
    elif callable(part) and not isinstance(part, type | ModuleType):
        yield from (type(part).__call__, getattr(part, "__dict__", None))
