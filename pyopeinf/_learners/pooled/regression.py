"""The pooled regression: target = level(x) + sum over actions of ([A = a] - b(a)) effect_a(x).

Rows fall into groups: one for each action, and a last one for those without a choice. The factor
of the effects is constant in a group, so each group's Gram matrix of x gives all that is needed.
The effects are kept as orthonormal contrasts of the actions, which treats all actions alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, combinations_with_replacement, pairwise, starmap
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.pooled.evidence import Equations, Tuned, inverse_root, tune
from pyopeinf._records.pooled import NARROW_TABLE, Matrix, MatrixLike

Further = Callable[[Matrix, Ints], Floats]
"""Given x at some of the rows, and their positions, it gives further entries as (entries, n)."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Training rows with their weights."""

    x: MatrixLike
    group: Ints
    weight: Floats
    factors: Floats  # (groups, contrasts)
    grams: Floats  # (groups, entries, entries), of x and then any further entries

    @classmethod
    def of(
        cls,
        x: MatrixLike,
        group: Ints,
        weight: Floats,
        factors: Floats,
        earlier: "Sample | None" = None,
        further: Further = lambda x, rows: np.empty((0, len(rows))),
    ) -> "Sample":
        """`earlier` holds the first of these rows, whose products need not be summed again."""
        first, grams = len(earlier.group) if earlier else 0, []
        for g in range(len(factors)):
            rows = first + np.flatnonzero(group[first:] == g)
            pieces = ((rows[some], piece) for some, piece in x.rows(rows).pieces())
            grams.append(sum(_gram(one, further(one, at), weight[at]) for at, one in pieces))
        summed = np.array(grams)
        if earlier:  # It may have more further entries.
            summed += earlier.grams[:, : summed.shape[1], : summed.shape[1]]
        return cls(x, group, weight, factors, summed)

    def with_further(self, further: Further) -> "Sample":
        """Return the same with other further entries. The products within x are kept."""
        groups, parts = np.arange(len(self.factors))[:, None], []
        positions = np.arange(len(self.group))
        for some, x in self.x.pieces():
            entries = further(x, positions[some])
            by_group = (self.group[some] == groups) * self.weight[some]
            weighted = (by_group[:, None] * entries).reshape(-1, len(x.codes))
            parts.append(np.hstack([x.sums(weighted), weighted @ entries.T]))
        rows = np.sum(parts, axis=0).reshape(len(groups), len(entries), -1)
        width = rows.shape[2]
        grams, p = np.empty((len(groups), width, width)), width - len(entries)
        grams[:, :p, :p] = self.grams[:, :p, :p]
        grams[:, :, p:], grams[:, p:] = rows.swapaxes(1, 2), rows
        return replace(self, grams=grams)

    @cached_property
    def weighted_factors(self) -> Floats:
        """Each row's weight, and that times its factor in each contrast, as (1 + contrasts, n)."""
        by_group = np.vstack([np.ones(len(self.factors)), self.factors.T])
        return by_group.take(self.group, axis=1) * self.weight


def action_contrasts(shares: Floats) -> Floats:
    """Return the factors of a `Sample`, given the actions' shares of the rows with a choice."""
    n_actions = len(shares)
    contrasts = np.linalg.eigh(np.eye(n_actions) - 1 / n_actions)[1][:, 1:]
    return np.vstack([(np.eye(n_actions) - shares) @ contrasts, np.zeros(n_actions - 1)])


def _gram(x: Matrix, further: Floats, weight: Floats) -> Floats:
    """It multiplies the table's, the dense and the further entries in blocks, to spare a copy."""
    root = None if (weight == 1).all() else np.sqrt(weight)
    is_narrow = x.table.shape[1] <= NARROW_TABLE
    parts = [x.table.take(x.codes, axis=0)] * is_narrow + [x.dense, further.T]
    parts = parts if root is None else [part * root[:, None] for part in parts]
    edges = [*accumulate([x.table.shape[1], x.dense.shape[1], len(further)], initial=0)]
    blocks, gram = [*starmap(slice, pairwise(edges))], np.empty((edges[-1], edges[-1]))
    for (j, one), (k, other) in combinations_with_replacement(
        zip(blocks[-len(parts) :], parts, strict=True), 2
    ):
        gram[j, k] = one.T @ other
        gram[k, j] = gram[j, k].T
    if not is_narrow:
        from scipy.sparse import csc_array

        met, codes = np.unique(x.codes, return_inverse=True)
        entries = np.ones(len(codes)) if root is None else root, codes, np.arange(len(codes) + 1)
        table, by_state = x.table[met], csc_array(entries, shape=(len(met), len(codes)))
        gram[blocks[0], blocks[0]] = (table.T * np.bincount(codes, weight)) @ table
        for k, other in zip(blocks[1:], parts, strict=True):
            gram[blocks[0], k] = table.T @ (by_state @ other)
            gram[k, blocks[0]] = gram[blocks[0], k].T
    return gram


class Priors(NamedTuple):
    """Each term's ridge, in the level and in the effects."""

    level: Floats
    effect: Floats


class Fitted(NamedTuple):
    level: Floats  # (entries)
    effects: Floats  # (contrasts, the entries that a rule may read + the interactions)


class Target(NamedTuple):
    """The sums of a target about its mean, so that its origin changes nothing."""

    mean: float
    moments: Floats
    squares: float


class Regression:
    """The normal equations: the level's coefficients, and then the effects' in each contrast."""

    def __init__(self, sample: Sample, term: Ints, effect_term: Ints, n_further: int = 0) -> None:
        """An effect reads the first entries of x, and then so many that follow `summed_target`."""
        self.sample, self._term = sample, term
        u, p, m = sample.factors, len(term), len(effect_term)
        self._entries = np.concatenate([np.arange(m - n_further), p + 1 + np.arange(n_further)])
        self._effect_term, q = np.tile(effect_term, u.shape[1]), u.shape[1] * m
        of_effect = sample.grams.take(self._entries, axis=1)
        own = of_effect.take(self._entries, axis=2).reshape(len(u), m * m)
        pairs = (u[:, :, None] * u[:, None]).reshape(len(u), -1)
        self._gram = gram = np.empty((p + q, p + q))
        gram[:p, :p] = sample.grams[:, :p, :p].sum(axis=0)
        gram[p:, :p] = (u.T @ of_effect[:, :, :p].reshape(len(u), m * p)).reshape(q, p)
        gram[:p, p:] = gram[p:, :p].T
        blocks = (pairs.T @ own).reshape(u.shape[1], u.shape[1], m, m)
        gram[p:, p:] = blocks.swapaxes(1, 2).reshape(q, q)
        self._n = float(gram[0, 0])

    def target(self, y: Floats) -> Target:
        """The effects must read no further entries."""
        mean = float(self.sample.weight @ y) / self._n
        weighted = self.sample.weighted_factors * (y - mean)
        sums = self.sample.x.sums(weighted)
        moments = np.append(sums[0], sums[1:, self._entries])
        return Target(mean, moments, float(weighted[0] @ (y - mean)))

    def summed_target(self, origin: float) -> Target:
        """Return the target that, less this origin, is the sample's first further entry."""
        grams, p = self.sample.grams, len(self._term)
        mean = float(grams[:, 0, p].sum()) / self._n
        sums = grams[:, p] - mean * grams[:, 0]
        effects = self.sample.factors.T @ sums[:, self._entries]
        moments = np.append(sums[:, :p].sum(axis=0), effects)
        return Target(origin + mean, moments, max(float(sums[:, p].sum()), 0.0))

    def tune_level(self, y: Target, eligible: Bools, guess: Floats | None) -> Tuned:
        """Choose the level's priors, as if there were no effects."""
        p = len(self._term)
        return self._tune(
            Equations(self._gram[:p, :p], y.moments[:p], y.squares, self._n, self._term),
            eligible,
            guess,
        )

    def tune_effects(self, y: Target, level: Tuned, eligible: Bools, guess: Floats | None) -> Tuned:
        """Choose the effects' priors, on the level's residuals."""
        p, gram = len(self._term), self._gram
        if p == len(gram):
            return level._replace(ridge=np.empty(0))
        most = pooled.MOST_EFFECT_RIDGE * float(eligible[1:].sum()) ** 2
        moments = y.moments[p:] - gram[p:, :p] @ level.beta
        return self._tune(
            Equations(gram[p:, p:], moments, level.squares, self._n, self._effect_term, most),
            eligible,
            guess,
        )

    def fit(self, y: Target, priors: Priors) -> Fitted:
        """Fit both parts at once, so that an action's chance may depend on x."""
        penalty = np.append(priors.level[self._term], priors.effect[self._effect_term])
        kept, beta, p = (
            np.flatnonzero(np.isfinite(penalty)),
            np.zeros(len(penalty)),
            len(self._term),
        )
        root = inverse_root(self._gram, kept, penalty[kept])
        beta[kept] = (root @ y.moments[kept]) @ root
        beta[0] += y.mean
        return Fitted(beta[:p], beta[p:].reshape(-1, len(self._entries)))

    def _tune(self, equations: Equations, eligible: Bools, guess: Floats | None) -> Tuned:
        """A guess may lack the last terms. Without one, all but the widest begin in the fit."""
        ridge = np.where(
            np.bincount(equations.term)
            <= pooled.MOST_INDICATED * max(self.sample.factors.shape[1], 1),
            self._n**0.5,
            np.inf,
        )
        if guess is not None:
            ridge[: len(guess)] = guess
        return tune(
            equations, eligible, ridge, pooled.FIRST_ROUNDS if guess is None else pooled.WARM_ROUNDS
        )
