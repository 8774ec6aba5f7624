"""The final policy as a rule, and for a tree, how often the evaluated ones agree with it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.policies.conditions import asked, text
from pyopeinf._data.policies.reuse import assignments
from pyopeinf._data.policies.rule import SPLIT_COLUMNS, Rule, checksum, no_splits
from pyopeinf._data.policies.tree import Node, Question, columns_of, questions, rows_by_leaf
from pyopeinf._evaluation.support import logged_choices
from pyopeinf._learners.problem import Problem
from pyopeinf._records.run import Run


def final_rule(
    data: Episodes, problem: Problem, root: Node, runs: Sequence[Run], fit_weights: Sequence[Floats]
) -> Rule:
    """Without a tree's `root`, this only records what the policy was learned from."""
    labels, taught_by = problem.labels, (checksum(data._log), assignments(data))
    if problem.budget is not None and labels.default_action is None:
        labels = replace(labels, default_action=labels.actions[problem.budget.default])
    if root is None:
        return Rule(root, labels, (), no_splits(), *taught_by)
    states, visits = logged_choices(problem)
    leaves = rows_by_leaf(root, columns_of(labels, states), np.flatnonzero(visits))
    sizes = [visits[rows].sum() for _, rows in leaves]
    shares = tuple(float(size / (sum(sizes) or 1)) for size in sizes)
    trees = [
        (weight / len(runs), tree)
        for run, weights in zip(runs, fit_weights, strict=True)
        for weight, tree in zip(weights, run.policies.trees, strict=True)
    ]
    numbers = [name for name in labels.feature_columns if not labels.coded_levels(name)]
    splits = recurrence(root, trees, numbers)
    return Rule(root, labels, shares, splits, *taught_by)


def recurrence(
    root: Node, trees: Sequence[tuple[float, Node]], features: Sequence[Any]
) -> pd.DataFrame:
    """Return the table of `Rule.splits`, from trees whose weights sum to 1."""
    by_question: dict[Question, float] = defaultdict(float, dict.fromkeys(questions(root), 0.0))
    by_column: dict[Any, float] = defaultdict(float)
    for weight, tree in trees:
        for question in (asks := questions(tree)):
            by_question[question] += weight
        for column in dict.fromkeys(question.column for question in asks):
            by_column[column] += weight
    rows, own = [], questions(root)
    for column in dict.fromkeys(question.column for question in by_question):
        shares = {one: share for one, share in by_question.items() if one.column == column}
        total = by_column[column]
        if column in features:
            in_rule = any(one.column == column for one in own)
            rows.append((str(column), _usual_cuts(column, shares), total, total, in_rule))
        else:
            rows += [(str(column), asked(q), share, total, q in own) for q, share in shares.items()]
    table = pd.DataFrame(rows, columns=list(SPLIT_COLUMNS)).astype(SPLIT_COLUMNS)
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _usual_cuts(column: Any, shares: dict[Question, float]) -> str:
    """A feature's cuts are placed anew in each fit, so no two need be the same."""
    ordered = sorted(shares, key=lambda question: question.cut)
    below = np.cumsum([shares[question] for question in ordered])
    low, high = (ordered[k].cut for k in np.searchsorted(below, np.array([0.1, 0.9]) * below[-1]))
    return f"{column} <= {text(low)}" + (f" to {text(high)}" if high > low else "")
