"""An interpreter of an exported rule, from docs/deploying.md alone. It imports nothing of ours."""

import math
from datetime import datetime, timezone

_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1"], True)
_FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0"], False)


class UnknownError(Exception):
    pass


def probabilities(document, row):
    """Return each action's probability, or None where the rule has no answer."""
    if (document["format"], document["version"]) != ("pyopeinf-rule", 1):
        raise ValueError("This is not a rule of version 1.")
    default = [float(action == document["default_action"]) for action in document["actions"]]
    try:
        if (gate := document["available"]) is not None:
            flag = row.get(gate)
            flag = _FLAGS.get(flag.lower()) if isinstance(flag, str) else flag
            if flag not in (True, False):
                raise UnknownError
            if not flag:
                return default
        columns = {column["name"]: column for column in document["columns"]}
        return _value(document["rule"], lambda name: _read(columns[name], row.get(name)), default)
    except UnknownError:
        return default if document["if_unknown"] == "default_action" else None


def _read(column, value):
    if column["type"] == "label":
        if value in column["labels"]:
            return value
    elif column["type"] == "date":
        if isinstance(value, str):
            time = datetime.fromisoformat(value)
            return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp() / 86400
    elif isinstance(value, int | float) and math.isfinite(value):
        return value
    raise UnknownError


def _value(node, read, default):
    def of(part):
        return _value(part, read, default)

    match node["op"] if isinstance(node, dict) else None:
        case "in":
            return of(node["yes" if read(node["column"]) in node["labels"] else "no"])
        case "at_most":
            return of(node["yes" if read(node["column"]) <= node["cut"] else "no"])
        case "step":
            return of(node["yes" if of(node["of"]) <= node["cut"] else "no"])
        case "lookup":
            key = [read(name) for name in node["columns"]]
            found = next((r["value"] for r in node["rows"] if r["key"] == key), node["otherwise"])
            if found is None:
                raise UnknownError
            return of(found)
        case "curve":
            x, y = node["x"], node["y"]
            at = min(max(read(node["column"]), x[0]), x[-1])
            k = next(k for k in range(1, len(x)) if at <= x[k])
            return y[k - 1] + (y[k] - y[k - 1]) * (at - x[k - 1]) / (x[k] - x[k - 1])
        case "sum":
            return sum(map(of, node["of"]))
        case "product":
            return math.prod(map(of, node["of"]))
        case "best":
            return _best(node, [*map(of, node["effects"])], of(node["allowed"]), default)
    return node


def _best(node, effects, allowed, default):
    budget, chance = node["budget"], 1.0
    open_to = [a for a, ok in enumerate(allowed) if ok and not (budget and default[a])]
    if not open_to:
        return default
    largest = max(effects[a] for a in open_to)
    best = next(a for a in open_to if effects[a] >= largest - node["tolerance"])
    if budget and allowed[default.index(1)] and effects[best] <= budget["price"] + budget["margin"]:
        chance = budget["probability"] * (effects[best] >= budget["price"] - budget["margin"])
    return [chance * (a == best) + (1 - chance) * rest for a, rest in enumerate(default)]
