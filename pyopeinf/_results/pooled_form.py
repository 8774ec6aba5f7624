"""A pooled policy as plain JSON values, in the form of `rule_form`.

The centers and scales of the terms are multiplied out, so that an app sees only tables and curves.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.tables import TIE
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.numbers import as_written
from pyopeinf._data.policies.rule_form import Plain, document, of_labels, of_numbers, written
from pyopeinf._data.policies.tree import has_choice
from pyopeinf._records.budget import PricedPolicy, greedy_of, tie_margin
from pyopeinf._records.functions import LearnedPolicy
from pyopeinf._records.pooled import INDICATORS, PooledFunction, Term


def pooled_document(policy: LearnedPolicy | PricedPolicy, labels: Labels) -> Plain:
    greedy = greedy_of(policy)
    q = cast(PooledFunction, greedy.q)
    writer, budget = _Writer(q, labels), None
    # Only the differences between actions matter, and those from the default are its effects.
    default = 0 if labels.default_action is None else labels.actions.index(labels.default_action)
    tolerance = TIE * float(abs(q.level[0]) + np.abs(q.effects[:, 0]).max())
    if isinstance(policy, PricedPolicy):
        margin = tie_margin(policy.price)
        budget = {"price": policy.price, "margin": margin, "probability": policy.probability}
    rule = {
        "op": "best",
        "effects": [writer.effect(row) for row in q.effects - q.effects[default]],
        "allowed": writer.allowed(greedy),
        "tolerance": tolerance,
        "budget": budget,
    }
    return document(labels, "pooled", writer.columns(), rule)


class _Writer:
    def __init__(self, q: PooledFunction, labels: Labels) -> None:
        self._q, self._labels, self._free = q, labels, np.flatnonzero(has_choice(labels))
        self._names = [name for name in labels.state_columns if name != labels.available_column]
        self._values = {name: labels.state_values(name) for name in self._names}
        self._terms = (*q.terms.of_states, *q.terms.of_features)

    def columns(self) -> dict[Any, Plain]:
        labels, found = self._labels, {name: of_labels(v) for name, v in self._values.items()}
        for name in labels.feature_columns:
            levels, are_dates = labels.coded_levels(name), bool(labels.dated_kind(name))
            found[name] = of_labels(levels) if levels else of_numbers(are_dates=are_dates)
        return found

    def effect(self, coefficients: Floats) -> Any:
        more = self._q.interactions
        linear, of_products, of_leaves = np.split(
            coefficients, np.cumsum([more.left.shape[1], len(more.left)])
        )
        parts = [*self._parts(linear)]
        for weight, *sides in zip(of_products.tolist(), more.left, more.right, strict=True):
            if weight:
                parts.append(_product(weight, *(_sum([*self._parts(one)]) for one in sides)))
        for weight, *box in zip(
            of_leaves.tolist(), more.entries, more.cuts.tolist(), more.above, strict=True
        ):
            if weight:
                parts.append(_product(weight, *map(self._side, *box)))
        return _sum(parts)

    def allowed(self, policy: LearnedPolicy) -> Any:
        """A new combination of labels may take what `with_new_states` lets it."""
        allowed, free = policy.allowed.astype(int), self._free
        if (allowed[free] == allowed[free[0]]).all():
            return allowed[free[0]].tolist()
        new: Any = policy.allowed[self._q.has_choice].all(axis=0).astype(int).tolist()
        if not any(new):
            new = allowed[free[-1]].tolist()
            if self._labels.available_column is None:
                new = self._by_state(self._names[:1], allowed, new)
        return self._by_state(self._names, allowed, new)

    def _parts(self, weights: Floats) -> Iterator[Any]:
        """Yield the parts of a weighted sum of the entries: a constant, and then by column."""
        by_column = defaultdict(list)
        ends = np.cumsum([1, *(len(term.center) for term in self._terms)])
        for term, own in zip(self._terms, np.split(weights, ends)[1:], strict=False):
            if own.any():
                by_column[term.column].append((term, own))
        constant, parts = float(weights[0]), []
        for name, terms in by_column.items():
            if name in self._labels.feature_columns:
                parts += self._of_feature(name, terms)
                continue
            values = np.sum([term(cast(Floats, term.by_state)) @ own for term, own in terms], 0)
            if name is None:
                parts.append(self._by_state(self._names, values, 0.0))
            elif name in self._names:
                parts.append(self._by_state([name], values, None))
            else:  # This is availability, which is the same wherever the rule is asked.
                constant += float(values[self._free[0]])
        yield from [constant, *parts] if constant else parts

    def _of_feature(self, name: Any, terms: list[tuple[Term, Floats]]) -> list[Plain]:
        if levels := self._labels.coded_levels(name):
            values = np.sum([term(np.arange(float(len(levels)))) @ own for term, own in terms], 0)
            return [lookup([name], [[level] for level in levels], values.tolist(), None)]
        parts = []
        for term, own in terms:
            points, values = term.points.tolist(), (term(term.points) @ own).tolist()
            if term.kind != INDICATORS:
                parts.append({"op": "curve", "column": str(name), "x": points, "y": values})
                continue
            if self._labels.type_of(name).is_float32:  # An app may send either spelling.
                points, values = points + as_written(term.points).tolist(), values * 2
            other = float(term(np.array([np.inf]))[0] @ own)
            parts.append(lookup([name], [[point] for point in points], values, other))
        return parts

    def _side(self, entry: int, cut: float, above: bool) -> Plain:
        unit = np.arange(self._q.interactions.left.shape[1]) == entry
        value = _sum([*self._parts(unit.astype(np.float64))])
        return {"op": "step", "of": value, "cut": cut, "yes": int(not above), "no": int(above)}

    def _by_state(self, names: list[Any], values: Any, otherwise: Any) -> Any:
        """A label of one column counts even if it was seen only where there was no choice."""
        states = self._free if otherwise is not None else range(len(values))
        found = {tuple(self._values[name][s] for name in names): values[s] for s in states}
        return lookup(names, [*found], np.array([*found.values()]).tolist(), otherwise)


def lookup(names: list[Any], keys: list[Any], values: list[Any], otherwise: Any) -> Any:
    if not names:
        return values[0]
    rows = [{"key": written(key), "value": value} for key, value in zip(keys, values, strict=True)]
    return {"op": "lookup", "columns": [*map(str, names)], "rows": rows, "otherwise": otherwise}


def _sum(parts: list[Any]) -> Any:
    return {"op": "sum", "of": parts} if len(parts) > 1 else parts[0] if parts else 0.0


def _product(*factors: Any) -> Plain:
    return {"op": "product", "of": list(factors)}
