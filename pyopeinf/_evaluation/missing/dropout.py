"""The chance that an episode goes on after each decision, and the mean of what then follows.

With C for "it went on", c its chance and n the fitted mean of what follows, G, a score takes
n + C / c * (G - n) in the place of G. An episode can stop twice: before its next state is seen,
and between that and its next decision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import missing
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._evaluation.missing import predictors as columns
from pyopeinf._evaluation.missing.models import CrossFit, WeightedRows, at_risk
from pyopeinf._evaluation.missing.outcomes import outcome_models
from pyopeinf._evaluation.missing.predictors import Predictors
from pyopeinf._inference.clustered import within_groups
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.windows import linked_rows

Mean = Callable[[Ints], Floats | float]
"""It gives a fitted mean at some rows of the log."""


class Continuation(NamedTuple):
    """One point at which episodes stop."""

    predictors: Predictors  # of n
    at_risk: Bools
    weight: Floats  # C / c, and 1 in rows that are not at risk
    floored: Bools  # where c is under the least chance, though many go on at that time
    shortfall: Floats  # 1 less the mean of the weight, which is not 0 where c was raised


def continuations(problem: Problem) -> tuple[Continuation | None, Continuation | None]:
    """Return the two points at which a score needs episodes to go on, or None where all do."""
    log, labels, windows = problem.log, problem.labels, problem.windows
    if windows is not None and windows.horizon > 1 and windows.gamma:
        n_steps = windows.last_start + windows.horizon - 1
        return until_next_state(log, labels, n_steps), until_next_decision(log, labels, n_steps)
    is_modelled = windows is None and problem.seen_weight is not None
    return until_next_state(log, labels, log.n_steps - 1) if is_modelled else None, None


def seen_weights(log: Log, labels: Labels) -> Floats:
    """Return C / c for a fit without a horizon, in which the trial's end censors too."""
    part = until_next_state(log, labels, log.n_steps - 1)
    assert part is not None
    weight, onward = part.weight * (log.next_state != UNSEEN), log.next_state != TERMINAL
    at_the_end = np.count_nonzero(~part.at_risk & (log.next_state == UNSEEN))
    return np.where(onward, weight / (1 - at_the_end / np.count_nonzero(onward)), 1.0)


def until_next_state(log: Log, labels: Labels, n_steps: int) -> Continuation | None:
    """Decisions from step `n_steps` on are not at risk. Return None where nobody stops."""
    onward = (log.steps() < n_steps) & (log.next_state != TERMINAL)
    kept = log.next_state != UNSEEN
    if kept[onward].all():
        return None
    return log.kept(
        f"until the next state {n_steps}",
        lambda: _fit(log, labels, columns.after_the_outcome(log, labels), onward, kept),
    )


def until_next_decision(log: Log, labels: Labels, n_steps: int) -> Continuation | None:
    onward, kept = (log.steps() < n_steps) & (log.next_state >= 0), linked_rows(log)
    if kept[onward].all():
        return None
    return log.kept(
        f"until the next decision {n_steps}",
        lambda: _fit(log, labels, columns.at_the_next_state(log, labels), onward, kept),
    )


def _fit(
    log: Log, labels: Labels, predictors: Predictors, onward: Bools, kept: Bools
) -> Continuation:
    chance, of_means, blank = np.ones(len(kept)), predictors, np.isnan(log.outcomes) & onward
    if blank.sum() >= missing.FEWEST_LOSSES and kept[blank].mean() < missing.LEAST_CHANCE:
        # Nothing follows a missed outcome, as where the next state holds it. So the decisions that
        # were seen stand for those too, and the mean must not read what was missed.
        chance[onward] = outcome_models(log, labels).chance[onward]
        kept, of_means = kept & ~blank, columns.before_the_outcome(log, labels)
    else:
        blank = np.zeros_like(blank)
    step = columns.before_the_outcome(log, labels).groups[-1]
    if (onward & ~blank & ~kept).any():
        rows = at_risk(~kept, onward & ~blank, step)
        chance[rows] *= CrossFit(predictors, log.unit_of_row()).chances(kept, rows)
    n_kept = np.bincount(step, onward & kept)
    chance[onward & (n_kept == 0)[step]] = 0.0
    few = n_kept < missing.FEW_UNCENSORED
    floor = np.where(few, 1 / missing.HEAVIEST_OF_FEW, missing.LEAST_CHANCE)[step]
    weight = np.where(onward, kept / np.maximum(chance, floor), 1.0)
    shortfall = np.maximum(1 - chance / floor, 0.0)
    return Continuation(of_means, onward, weight, (shortfall > 0) & ~few[step], shortfall)


@dataclass(frozen=True, eq=False)
class MeanOfWhatFollows:
    """A regression among the training decisions that went on."""

    places: Ints  # among the training decisions
    data: WeightedRows | None  # None where too few went on

    @classmethod
    def of(
        cls, part: Continuation | None, rows: Ints, eligible: Bools | bool = True
    ) -> "MeanOfWhatFollows":
        if part is None:
            return cls(rows[:0], None)
        places = np.flatnonzero(part.at_risk[rows] & (part.weight[rows] > 0) & eligible)
        if len(places) < missing.FEW_UNCENSORED:
            return cls(places, None)
        return cls(
            places, WeightedRows.of(part.predictors, rows[places], part.weight[rows[places]])
        )

    def fit(self, y: Floats) -> Mean:
        """`y` is given at every training decision, less a first guess of its mean."""
        if self.data is None:
            return lambda rows: 0.0
        return self.data.fit(y[self.places], self.data.even_ridges)


def is_informative(log: Log, edge: Ints) -> bool:
    """Whether stopping and the next state share a cause that the state and the action do not show.

    Otherwise the next states that are seen stand for the others, and a simpler model serves. The
    bias of that model is at most the product of two correlations with the outcome or a covariate.
    """
    onward = (log.steps() < log.n_steps - 1) & (log.next_state != TERMINAL)
    lost = log.next_state == UNSEEN
    if np.count_nonzero(onward & lost) < missing.FEWEST_LOSSES:
        return False
    cell = log.state.astype(np.int64) * log.n_actions + log.action
    main = () if log.main_outcome is None else (log.main_outcome,)
    for x in (log.outcomes, *main, *log.covariates.T):
        rows = np.flatnonzero(onward & ~np.isnan(x))
        if not len(rows) or not np.ptp(x[rows]) or (stops := lost[rows]).all():
            continue
        values, stayed = (x[rows] - x[rows].min()) / np.ptp(x[rows]), rows[~stops]
        left = within_groups(values, cell[rows])
        if not (spread := float(left.std())) > 1e-9:
            continue
        shift = abs(left[~stops].mean()) / spread * np.sqrt(len(stayed))  # in standard errors
        explained = (
            1.0 if log.has_features else _explained(values[~stops], cell[stayed], edge[stayed])
        )
        if shift * np.sqrt(explained) > missing.NEGLIGIBLE_BIAS:
            return True
    return False


def _explained(values: Floats, cell: Ints, edge: Ints) -> float:
    """Return the share of the variance within cells that the next state explains, beyond chance."""
    total, left = (float(np.sum(within_groups(values, one) ** 2)) for one in (cell, edge))
    n_cells, n_edges = (int(np.count_nonzero(np.bincount(one))) for one in (cell, edge))
    df, noise = n_edges - n_cells, left / max(len(values) - n_edges, 1)
    return max(total - left - (df + missing.GROUP_Z * np.sqrt(2 * df)) * noise, 0.0) / (
        total or 1.0
    )
