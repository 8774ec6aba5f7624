"""Print every public name of pyopeinf, with its parameters and their plain defaults, as JSON."""

import inspect
import json
from collections.abc import Iterator
from typing import Any

import pyopeinf as ope

_WITH_MEMBERS = (ope.Episodes, ope.TabularMDP, ope.Results, ope.SelectionResults)


def parameters(*functions: Any) -> dict[str, Any]:
    found = {}
    for function in filter(callable, functions):
        for name, one in inspect.signature(function).parameters.items():
            if name != "self" and one.kind is not one.VAR_KEYWORD:
                plain = one.default is None or isinstance(one.default, int | float | str)
                found[name] = {"default": one.default} if plain else {}
    return found


def surface() -> Iterator[tuple[str, dict[str, Any]]]:
    for name in ope.__all__:
        thing = getattr(ope, name)
        if inspect.ismodule(thing):
            yield from ((f"{name}.{n}", parameters(getattr(thing, n))) for n in thing.__all__)
        elif thing in _WITH_MEMBERS:
            members = (member for member in vars(thing) if not member.startswith("_"))
            yield from ((f"{name}.{m}", parameters(getattr(thing, m))) for m in members)
            if thing is ope.TabularMDP:
                yield name, parameters(thing)
        elif not (inspect.isclass(thing) and issubclass(thing, Exception)):
            is_estimator = inspect.isclass(thing) and "Learner" not in name
            yield name, parameters(thing, getattr(thing, "fit", None) if is_estimator else None)


if __name__ == "__main__":
    print(json.dumps(dict(surface())))
