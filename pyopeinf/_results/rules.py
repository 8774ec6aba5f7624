"""The rules that are not trees: a table of states, and the pooled learner's fitted effects."""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.conditions import quoted
from pyopeinf._data.policies.rule import Rule, no_splits
from pyopeinf._data.policies.rule_form import Plain, document, of_labels
from pyopeinf._data.policies.states import encode_states, state_frame
from pyopeinf._data.policies.tree import check_applies, has_choice
from pyopeinf._data.values import Lookup, listing
from pyopeinf._messages import message
from pyopeinf._records.budget import PricedPolicy, greedy_of
from pyopeinf._records.functions import LearnedPolicy, Table
from pyopeinf._records.study import FinalFit, Study
from pyopeinf._results import frames
from pyopeinf._results.new_states import with_new_states
from pyopeinf._results.pooled_form import lookup, pooled_document

_LINES_SHOWN = 40


def rule_of(study: Study, final: FinalFit) -> Rule | str:
    """Return the rule from all episodes, or the reason why there is none."""
    if final.tree is not None:
        return final.tree
    if not study.target.learned:
        return "These results have no rule, since their policies were given and not learned."
    # Older results do not say which episodes they were learned from.
    known = final.rule or Rule(None, study.labels, (), no_splits(), -1)
    labels, pooled = known._labels, final.pooled
    if pooled is not None and greedy_of(pooled).beta is None:
        if labels.feature_columns or len(_state_names(labels)) > 1:
            return as_fitted(replace(known, _root=pooled))
        labels = with_new_states(labels, pooled, _when_available(labels, _every_state(labels)))[0]
        table = frames.predict(study.labels, final, _every_state(labels), "probability")
        return as_fitted(replace(known, _root=Table(table.to_numpy()), _labels=labels))
    if not labels.feature_columns:
        return as_fitted(replace(known, _root=Table(final.policy)))
    return message(
        "With features, only a tree or the greedy policy of the pooled learner has a rule. Give "
        "NSAVE or GreedyValue policy_class={tree}, or learner=PooledLearner().",
        tree=message("Tree()", in_r="tree_class()"),
    )


def as_fitted(rule: Rule) -> Rule:
    """Give a stored rule the class that applies it. A tree has that already."""
    if isinstance(rule._root, Table | LearnedPolicy | PricedPolicy):
        kind = TableRule if isinstance(rule._root, Table) else PooledRule
        return kind(*(getattr(rule, one.name) for one in fields(rule)))
    return rule


def as_stored(rule: Rule) -> Rule:
    return Rule(*(getattr(rule, one.name) for one in fields(rule)))


def _state_names(labels: Labels) -> list[Any]:
    return [name for name in labels.state_columns if name != labels.available_column]


def _every_state(labels: Labels) -> pd.DataFrame:
    n = len(labels.states)
    return state_frame(labels, States(np.arange(n), np.empty((n, 0))))


def _when_available(labels: Labels, frame: pd.DataFrame) -> pd.DataFrame:
    if (gate := labels.available_column) is not None:
        frame[gate] = labels.state_values(gate)[has_choice(labels).argmax()]
    return frame


class _OfEveryColumn(Rule):
    """Its `_root` is a policy of the states, which reads all their columns."""

    _root: Any

    def _asks_about(self) -> list[Any]:
        return [*_state_names(self._labels), *self._labels.feature_columns]

    def _probabilities(self, columns: Any, rows: Any) -> Floats:
        parts = {name: columns[name].iloc[rows].array for name in self._asks_about()}
        frame = _when_available(self._labels, pd.DataFrame(parts, pd.RangeIndex(len(rows))))
        labels, policy = self._labels, self._root
        if not isinstance(policy, Table):
            labels, policy = with_new_states(labels, policy, frame)
        return policy(encode_states(labels, frame))

    def _as_policy(self, labels: Labels, available: Bools, name: str) -> Any:
        check_applies(self._asks_about(), list(self._labels.actions), labels, name)
        return _OnOtherData(self, labels, available)


class TableRule(_OfEveryColumn):
    def _document(self) -> Plain:
        labels, names = self._labels, self._asks_about()
        keys, chances = self._rows()
        columns = {name: of_labels(key[j] for key in keys) for j, name in enumerate(names)}
        return document(labels, "table", columns, lookup(names, keys, chances.tolist(), None))

    def _lines(self) -> list[tuple[str, str]]:
        names, (keys, chances), lines = self._asks_about(), self._rows(), []
        for key, row in zip(keys[:_LINES_SHOWN], chances, strict=False):
            pairs = zip(names, key, strict=True)
            when = " and ".join(f"{quoted(name)} = {quoted(label)}" for name, label in pairs)
            lines.append((f"if {when}" if when else "always", self._in_words(row)))
        if rest := len(keys) - len(lines):
            lines.append((f"and {rest:,} more states", "see the policy, or to_dict"))
        return lines

    def _rows(self) -> tuple[list[tuple[Any, ...]], Floats]:
        free = np.flatnonzero(has_choice(self._labels))
        values = [self._labels.state_values(name) for name in self._asks_about()]
        return [tuple(column[s] for column in values) for s in free], self._root.values[free]

    def _in_words(self, chances: Floats) -> str:
        actions, (*others, last) = self._labels.actions, np.argsort(chances, kind="stable")
        default = Lookup(actions).find(self._labels.default_action)
        if default >= 0 and chances[default]:
            others, last = [a for a in (*others, last) if a != default], default
        parts = [
            f"{quoted(actions[a])} with probability {chances[a]:.3g}" for a in others if chances[a]
        ]
        return ", ".join([*parts, "else " * bool(parts) + quoted(actions[last])])


class PooledRule(_OfEveryColumn):
    def _document(self) -> Plain:
        if not self._never_treats:
            return pooled_document(self._root, self._labels)
        default = np.eye(len(self._labels.actions))[self._root.default].tolist()
        return document(self._labels, "pooled", {}, default)

    def _lines(self) -> list[tuple[str, str]]:
        policy, default = self._root, quoted(self._labels.default_action)
        if self._never_treats:
            return [("always", default)]
        fitted = ("the effects are fitted on", listing(self._asks_about(), 12))
        if not isinstance(policy, PricedPolicy):
            return [fitted, ("always", "the action with the largest effect")]
        tied = f"that treatment with probability {policy.probability:.3g}, else {default}"
        return [
            fitted,
            (f"if a treatment has the largest effect, above {policy.price:.4g}", "that treatment"),
            *[("if it equals that threshold", tied)] * bool(policy.probability),
            ("otherwise", default),
        ]

    @property
    def _never_treats(self) -> bool:
        return isinstance(self._root, PricedPolicy) and self._root.price == np.inf


@dataclass(frozen=True, eq=False)
class _OnOtherData:
    """A rule as a policy of other data's states, which follows their availability."""

    rule: Rule
    labels: Labels
    available: Bools
    calls_users_code: ClassVar[bool] = False

    def __call__(self, states: States) -> Floats:
        chances = np.eye(len(self.labels.actions))[self.available.argmax(axis=1)[states.codes]]
        free = np.flatnonzero((self.available.sum(axis=1) > 1)[states.codes])
        codes = Lookup(self.labels.actions).find_all(self.rule._labels.actions)
        chances[free] = 0.0
        chances[free[:, None], codes] = self.rule._probabilities(
            state_frame(self.labels, states), free
        )
        return chances
