"""The pooled regression: target = level(x) + sum over actions of ([A = a] - b(a)) effect_a(x).

Rows fall into groups: one for each action, and a last one for those without a choice. The factor
of the effects is constant in a group, so each group's Gram matrix of x gives all that is needed.
The effects are kept as orthonormal contrasts of the actions, which treats all actions alike.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.pooled.evidence import Equations, Tuned, inverse_root, tune
from pyopeinf._records.pooled import Matrix

_NARROW_TABLE = 8  # So few entries take less time by row than summed by state.


@dataclass(frozen=True, eq=False)
class Sample:
    """Training rows with their weights."""

    x: Matrix
    group: Ints
    weight: Floats
    factors: Floats  # (groups, contrasts)
    grams: Floats  # (groups, entries, entries)

    @classmethod
    def of(
        cls, x: Matrix, group: Ints, weight: Floats, factors: Floats, earlier: "Sample | None"
    ) -> "Sample":
        """`earlier` holds the first of these rows, whose products need not be summed again."""
        first = len(earlier.group) if earlier else 0
        added = [first + np.flatnonzero(group[first:] == g) for g in range(len(factors))]
        grams = np.array([_gram(x.rows(rows), weight[rows]) for rows in added])
        return cls(x, group, weight, factors, grams + earlier.grams if earlier else grams)

    @cached_property
    def by_group(self) -> Floats:
        """It has each row's weight in its own group, as (groups, n)."""
        return (self.group == np.arange(len(self.factors))[:, None]) * self.weight


def action_contrasts(shares: Floats) -> Floats:
    """Return the factors of a `Sample`, given the actions' shares of the rows with a choice."""
    n_actions = len(shares)
    contrasts = np.linalg.eigh(np.eye(n_actions) - 1 / n_actions)[1][:, 1:]
    return np.vstack([(np.eye(n_actions) - shares) @ contrasts, np.zeros(n_actions - 1)])


def _gram(x: Matrix, weight: Floats) -> Floats:
    if x.table.shape[1] <= _NARROW_TABLE:
        scaled = np.hstack([x.table.take(x.codes, axis=0), x.dense])
        scaled *= np.sqrt(weight[:, None])
        return scaled.T @ scaled
    from scipy.sparse import csc_array

    met, codes = np.unique(x.codes, return_inverse=True)
    table, scaled = x.table[met], x.dense * np.sqrt(weight[:, None])
    by_state = csc_array((weight, codes, np.arange(len(codes) + 1)), shape=(len(met), len(codes)))
    mixed = table.T @ (by_state @ x.dense)
    own = (table.T * np.bincount(codes, weight)) @ table
    return np.vstack([np.hstack([own, mixed]), np.hstack([mixed.T, scaled.T @ scaled])])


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

    def __init__(self, sample: Sample, term: Ints, more: Floats, effect_term: Ints) -> None:
        """`more` has the interactions at the rows. They follow the first entries in an effect."""
        self.sample, self._more, self._term = sample, more, term
        u, (m, n), p = sample.factors, more.shape, len(term)
        k = self._k = len(effect_term) - m
        self._effect_term, q = np.tile(effect_term, u.shape[1]), u.shape[1] * (k + m)
        weighted = (sample.by_group[:, None] * more).reshape(len(u) * m, n)
        with_x = np.hstack([sample.grams[:, :k], sample.x.sums(weighted).reshape(len(u), m, p)])
        own = np.empty((len(u), k + m, k + m))
        own[:, :, :k], own[:, :k, k:] = with_x[:, :, :k], with_x[:, k:, :k].swapaxes(1, 2)
        own[:, k:, k:] = (weighted @ more.T).reshape(len(u), m, m)
        self._gram = gram = np.empty((p + q, p + q))
        gram[:p, :p] = sample.grams.sum(axis=0)
        gram[p:, :p] = np.tensordot(u, with_x, (0, 0)).reshape(q, p)
        gram[:p, p:] = gram[p:, :p].T
        gram[p:, p:] = (
            np.tensordot(u[:, :, None] * u[:, None], own, (0, 0)).swapaxes(1, 2).reshape(q, q)
        )
        self._n = float(sample.weight.sum())

    def target(self, y: Floats) -> Target:
        sample = self.sample
        mean = float(sample.weight @ y) / self._n
        weighted = (
            np.vstack([np.ones(len(sample.factors)), sample.factors.T])
            @ sample.by_group
            * (y - mean)
        )
        sums = sample.x.sums(weighted)
        effects = np.hstack([sums[1:, : self._k], weighted[1:] @ self._more.T])
        return Target(mean, np.append(sums[0], effects), float(weighted[0] @ (y - mean)))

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
        return Fitted(beta[:p], beta[p:].reshape(-1, self._k + len(self._more)))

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
