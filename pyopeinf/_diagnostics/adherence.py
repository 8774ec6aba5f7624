"""How many windows follow a policy, and how often it takes actions that the trial hardly did."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, sum_by
from pyopeinf._constants import thresholds
from pyopeinf._data.values import count
from pyopeinf._diagnostics.overlap import (
    effective_size,
    overlap_measures,
    sums_of,
    too_few_episodes,
)
from pyopeinf._diagnostics.sparse_cells import extreme_reward
from pyopeinf._diagnostics.support import in_a_sentence, name_cells
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support, totals_by_state
from pyopeinf._evaluation.training import FittedPolicy
from pyopeinf._learners.training_data import TrainingData


class Adherence:
    """The windows that follow a policy, in some of the episodes."""

    def __init__(self, training: AtHorizon, fitted: FittedPolicy, data: TrainingData) -> None:
        self._fitted, self._data, self._windows = fitted, data, training.windows
        self.n_windows = n_windows = max(int(self._windows.starts[data._rows].sum()), 1)
        self._weights, self._visits = np.zeros((2, len(data._rows)))
        """These weight each row's reward in the sum over all windows, and its state."""
        self._effective, self._variance = np.zeros((2, self._windows.horizon))
        self._lost = np.zeros(2)  # the weight lost to actions never drawn, and its variance
        ended, growth = np.zeros(2), 1.0
        for h, rows, arriving, weight in training.walk(fitted, data):
            discount, lost = self._windows.gamma**h, arriving - weight
            self._weights[rows] += discount * weight
            self._visits[rows] += discount * arriving / n_windows
            sums = sums_of(weight)
            self._effective[h] = effective_size(sums)
            before = np.sum(arriving**2)
            if self._effective[h] >= thresholds.FEWEST_EFFECTIVE_WINDOWS:
                growth = sums[1] / before
            # A few windows understate their variance, so the earlier steps' growth is a floor.
            self._variance[h] = discount**2 * max(sums[1], growth * before)
            self._lost += sums_of(discount * lost / n_windows)
            self.effective_windows = effective_size(sums + ended)
            """It is the effective number of windows that followed the policy to their end."""
            if data._problem.graph.has_terminal:
                ended += sums_of(weight[data.terminal[rows]])

    def measures(self, support: Support) -> dict[str, float]:
        occupancy = self._occupancy()
        return {
            "unsupported_occupancy": occupancy[support.unlogged].sum() / occupancy.sum(),
            "windows": self.n_windows,
            "effective_windows": self.effective_windows,
            "completed_share": self._windows.censored_share,
        }

    def warnings(self, who: str, support: Support, error: float) -> list[str]:
        """`error` is the standard error of the policy's value."""
        data, name = self._data, in_a_sentence(who)
        return (
            self._unsupported_actions(who, support, error)
            or self._too_few_windows(name)
            or too_few_episodes(data, overlap_measures(data, self._weights), name)
        )

    def _occupancy(self) -> Floats:
        """Return the policy's discounted decisions in one window, by state and action."""
        states, visits = totals_by_state(self._data, self._visits)
        shares = visits * self._fitted.policy(states).T
        return np.column_stack([sum_by(states.codes, one, self._data.n_states) for one in shares])

    def _too_few_windows(self, who: str) -> list[str]:
        few = self._effective < thresholds.FEWEST_EFFECTIVE_WINDOWS
        if (
            self._variance[few].sum()
            <= thresholds.FEW_WINDOWS_VARIANCE_SHARE * self._variance.sum()
        ):
            return []
        enough = int(few.argmax())
        cure = (
            f"Use a horizon of at most {enough}"
            if enough
            else "Use a policy whose actions the trial often took"
        )
        return [
            f"Too few windows follow {who} for {count(len(few), 'decision')}: the effective "
            f"sample size is {self.effective_windows:.0f} of {self.n_windows:,}. The intervals "
            f"then rest on the model, and may miss. {cure}, or collect more episodes."
        ]

    def _unsupported_actions(self, who: str, support: Support, error: float) -> list[str]:
        rare, total, (lost, variance) = _rarely_drawn(support), self._visits.sum(), self._lost
        by_chance = (
            thresholds.LOST_WEIGHT_SLACK * total + thresholds.LOST_WEIGHT_ERRORS * variance**0.5
        )
        share, where = lost / total if lost > by_chance else 0, ""
        if rare.any():
            occupancy = self._occupancy() * rare
            leverage = occupancy / (support.counts + 1)
            bias = extreme_reward(support.problem) * leverage.sum()
            if bias > thresholds.SPARSE_BIAS_ERRORS * error > 0:
                share, where = occupancy.sum() / total, f": {name_cells(support, leverage)}"
        if not share:
            return []
        return [
            f"{who} has poor overlap (positivity): {100 * share:.3g}% of its decisions are "
            f"actions that the trial seldom or never took there{where}. That part rests on the "
            "model, not on the randomization, so the intervals may miss. Use a policy whose "
            "actions the trial often took."
        ]


def poor_adherence(
    training: AtHorizon, fitted: FittedPolicy, who: str, support: Support, error: float
) -> list[str]:
    """Check a sample of a large log first, and all of it only if that gives a warning."""
    found = Adherence(training, fitted, training.sampled_rows).warnings(who, support, error)
    if not found or training.sampled_rows is training.data:
        return found
    return Adherence(training, fitted, training.data).warnings(who, support, error)


def _rarely_drawn(support: Support) -> Bools:
    """Return the sparse cells, less those in which each row gave the action a fair chance."""
    log, counts = support.problem.log, support.counts
    sparse = (counts < thresholds.SPARSE_COUNT) & log.available
    if log.behavior is not None:
        return sparse & (log.behavior < thresholds.SMALL_CHANCE)
    if log.propensity is None and not support.problem.by_decision:
        return sparse
    seldom = counts + 1 < thresholds.SMALL_CHANCE * counts.sum(axis=1, keepdims=True)
    return sparse & (seldom | (counts.sum(axis=0) < thresholds.SPARSE_COUNT))
