"""One ordering or split of the episodes: their scores, and the policies that were evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.log import Log, States
from pyopeinf._data.policies.tree import Node, TreePolicy
from pyopeinf._data.units import Units
from pyopeinf._inference.influence import as_equal_scores, cluster_inflation
from pyopeinf._records.functions import KeptFunction, StateFunction, TreeTable


@dataclass(frozen=True, eq=False)
class PolicyTables:
    """Policies of the discrete state. Deterministic ones share their rows, so they take no room."""

    rows: Floats  # (K, A) probabilities
    row_of: Ints  # (policies, S)
    trees: tuple[Node, ...] = ()  # of each policy, if they are trees

    def __len__(self) -> int:
        return len(self.row_of)

    def at(self, states: States, which: Any = slice(None)) -> Floats:
        """Return (policies, states, A) action probabilities."""
        return self.rows[self.row_of[which][:, states.codes]]


@dataclass(frozen=True, eq=False)
class PolicyFunctions:
    """Policies of continuous states."""

    functions: tuple[KeptFunction, ...]
    trees: tuple[Node, ...] = ()

    def __len__(self) -> int:
        return len(self.functions)

    def at(self, states: States, which: Any = slice(None)) -> Floats:
        return np.array([self.functions[k](states) for k in np.arange(len(self))[which]])


def policy_tables(tables: Floats) -> PolicyTables:
    """Keep (policies, S, A) probabilities as they are."""
    rows = tables.reshape(-1, tables.shape[2])
    return PolicyTables(rows, np.arange(len(rows), dtype=np.int32).reshape(tables.shape[:2]))


def keep_policies(log: Log, policies: Sequence[StateFunction]) -> PolicyTables | PolicyFunctions:
    trees = tuple(policy.root for policy in policies if isinstance(policy, TreeTable | TreePolicy))
    trees = trees if len(trees) == len(policies) else ()
    if log.has_features:
        return PolicyFunctions(tuple(map(KeptFunction, policies)), trees)
    tables = np.array([policy(log.all_states()) for policy in policies])
    if trees and (tables.max(axis=2) == 1).all():
        actions = tables.argmax(axis=2).astype(np.min_scalar_type(log.n_actions))
        return PolicyTables(np.eye(log.n_actions), actions, trees)
    return replace(policy_tables(tables), trees=trees)


@dataclass(frozen=True, eq=False)
class Run:
    """One ordering or one split: n scored episodes, k parameters and F fits."""

    episodes: Ints  # (n) positions, in the order in which they were scored
    fit: Ints  # (n): which fit's policy scored each, or -1 where only the behavior was scored
    scores: Floats  # (k, n)
    weights: Floats  # (k, n) or (1, n); rows sum to 1, and 0 means not scored
    policies: PolicyTables | PolicyFunctions  # one for each fit
    table_sums: tuple[Floats, ...] = field(default=(), metadata={"stored": False})
    """These are its sums of terms for each further table. Results do not keep them."""

    def by_unit(self, units: Units) -> "Run":
        """Return the same with the scored units in place of the episodes, equally weighted."""
        if units.clusters is None:
            return self
        scored, first, unit = np.unique(
            units.clusters[self.episodes], return_index=True, return_inverse=True
        )
        estimate = np.sum(self.weights * self.scores, axis=1)
        terms = self.weights * (self.scores - estimate[:, None])
        sums = np.array([sum_by(unit, row) for row in terms]) * cluster_inflation(np.bincount(unit))
        scores, weights = (
            as_equal_scores(estimate, sums),
            np.full((1, len(scored)), 1 / len(scored)),
        )
        return replace(self, episodes=scored, fit=self.fit[first], scores=scores, weights=weights)

    def in_order(self) -> Floats:
        """Return the scores in the order of the episodes' positions."""
        return self.scores[:, np.argsort(self.episodes)]

    def fit_weights(self, parameter: int) -> Floats:
        """Return how much each fit's policy counts in the parameter with this index."""
        weights = self.weights[parameter if len(self.weights) > 1 else 0]
        return sum_by(self.fit + 1, weights, len(self.policies) + 1)[1:]


def squared_influences(runs: Sequence[Run]) -> tuple[Ints, Floats]:
    """Return the n units that any run scored, and their (k, n) squared influences over all runs.

    Each run's are divided by its standard error, since it is those that are averaged.
    """
    n_units = max(int(run.episodes.max()) for run in runs) + 1
    squares, is_scored = np.zeros((len(runs[0].scores), n_units)), np.zeros(n_units, np.bool_)
    for run in runs:
        terms = run.scores - np.sum(run.weights * run.scores, axis=1, keepdims=True)
        terms *= run.weights
        se = np.sqrt(np.einsum("kn,kn->k", terms, terms))[:, None]
        terms *= terms
        terms /= np.where(se > 0, se, 1.0)
        units = run.episodes.astype(np.intp)
        for total, row in zip(squares, terms, strict=True):
            total[units] += row  # A run scores each unit once.
        is_scored[units] = True
    return np.flatnonzero(is_scored), squares.compress(is_scored, axis=1)


def policy_functions(runs: Sequence[Run]) -> list[KeptFunction]:
    """Return every fit's policy, where states are continuous."""
    return [f for run in runs for f in cast(PolicyFunctions, run.policies).functions]
