"""At a horizon: how many windows follow a policy, and where it goes that the trial hardly did."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, sum_by
from pyopeinf._constants.thresholds import SPARSE_COUNT
from pyopeinf._data.values import count
from pyopeinf._diagnostics import overlap
from pyopeinf._diagnostics.overlap import effective_size, sums_of
from pyopeinf._diagnostics.sparse_cells import TOLERATED, WORST_SDS
from pyopeinf._diagnostics.support import in_a_sentence, name_cells
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support
from pyopeinf._evaluation.training import FittedPolicy
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.windows import Windows

_FEWEST_WINDOWS = 30
_MOST_VARIANCE = 0.25  # the share that steps with fewer windows may have
_SMALL_CHANCE = 0.05
_SLACK, _EVIDENT = 0.02, 4.0  # a share of the decisions; standard errors
_MOST_UNREPRESENTED = 0.05


class Adherence:
    """The windows that follow a policy, in some of the episodes."""

    def __init__(self, training: AtHorizon, fitted: FittedPolicy, data: TrainingData) -> None:
        self._fitted, self._data, self._windows = fitted, data, training.windows
        self.n_windows = n_windows = max(int(self._windows.starts[data._rows].sum()), 1)
        self.weights, self._visits = np.zeros((2, len(data._rows)))
        """These weight each row's reward in the sum over all windows, and its state."""
        self._effective, self._variance = np.zeros((2, self._windows.horizon))
        self._unmatched = np.zeros(2)  # the weight lost to actions never drawn, and its variance
        ended, growth = np.zeros(2), 1.0
        for h, rows, arriving, weight in training.walk(fitted, data):
            discount, lost = self._windows.gamma**h, arriving - weight
            self.weights[rows] += discount * weight
            self._visits[rows] += discount * arriving / n_windows
            sums = sums_of(weight)
            self._effective[h] = effective_size(sums)
            before = np.sum(arriving**2)
            if self._effective[h] >= _FEWEST_WINDOWS:
                growth = sums[1] / before
            # Few windows show least of their variance just when they mislead most.
            self._variance[h] = discount**2 * max(sums[1], growth * before)
            self._unmatched += sums_of(discount * lost / n_windows)
            self.effective_windows = effective_size(sums + ended)
            """Kish's number of the windows that followed the policy to their end."""
            if data._problem.graph.has_terminal:
                ended += sums_of(weight[data.terminal[rows]])

    def occupancy(self) -> Floats:
        """(S, A): the policy's discounted decisions in one window."""
        (states, here, *_), n_states = self._data._points, self._data.n_states
        shares = sum_by(here, self._visits, len(states)) * self._fitted.policy(states).T
        return np.column_stack([sum_by(states.codes, one, n_states) for one in shares])

    def warnings(self, who: str, support: Support, error: float) -> list[str]:
        """`error` is the standard error that the policy's value is given."""
        return (
            self._leaves_the_trial(who, support, error)
            or self._too_few_windows(who)
            or self._too_few_episodes(who)
        )

    def _too_few_windows(self, who: str) -> list[str]:
        few = self._effective < _FEWEST_WINDOWS
        if self._variance[few].sum() <= _MOST_VARIANCE * self._variance.sum():
            return []
        enough = int(few.argmax())
        cure = (
            f"Use a horizon of at most {enough}" if enough else "Keep to what the trial often did"
        )
        return [
            f"Too few windows follow {in_a_sentence(who)} for {count(len(few), 'decision')}: the "
            f"{self.n_windows:,} count like {self.effective_windows:.0f}. The intervals then rest "
            f"on the model, and may miss. {cure}, or collect more episodes."
        ]

    def _too_few_episodes(self, who: str) -> list[str]:
        measures, n_episodes = (
            overlap.overlap_measures(self._data, self.weights),
            self._data.n_episodes,
        )
        few = overlap.has_few_episodes(measures, n_episodes)
        return overlap.little_data(measures, n_episodes, in_a_sentence(who)) if few else []

    def _leaves_the_trial(self, who: str, support: Support, error: float) -> list[str]:
        scale, thin, total = support.problem.scale, _hardly_drawn(support), self._visits.sum()
        lost, variance = self._unmatched
        share, where = lost / total if lost > _SLACK * total + _EVIDENT * variance**0.5 else 0, ""
        if thin.any():
            occupancy = self.occupancy() * thin
            stakes = occupancy / (support.counts + 1)
            spread = min(scale.high - scale.low, WORST_SDS * scale.sd)
            if spread * stakes.sum() > TOLERATED * error > 0:
                share, where = occupancy.sum() / total, f": {name_cells(support, stakes)}"
        if not share:
            return []
        return [
            f"{who} leaves the data: {100 * share:.3g}% of its decisions are actions that the "
            f"trial seldom or never took there{where}. That part rests on the model, not on the "
            "randomization, so the intervals may miss. Keep to what the trial often did."
        ]


def poor_adherence(
    training: AtHorizon, fitted: FittedPolicy, who: str, support: Support, error: float
) -> list[str]:
    """Check a sample of a large log first, and all of it only if that gives a warning."""
    found = Adherence(training, fitted, training.sampled_rows).warnings(who, support, error)
    if not found or training.sampled_rows is training.data:
        return found
    return Adherence(training, fitted, training.data).warnings(who, support, error)


def _hardly_drawn(support: Support) -> Bools:
    """Cells with few rows. Where each row gave the action a fair chance, that does no harm."""
    log, counts = support.problem.log, support.counts
    thin = (counts < SPARSE_COUNT) & log.available
    if log.behavior is not None:
        return thin & (log.behavior < _SMALL_CHANCE)
    if log.propensity is None:
        return thin
    seldom = counts + 1 < _SMALL_CHANCE * counts.sum(axis=1, keepdims=True)
    return thin & (seldom | (counts.sum(axis=0) < SPARSE_COUNT))


def censoring_notes(windows: Windows) -> list[str]:
    if not (completed := windows.censored_shares[0]):
        return []
    return [
        f"Dropout or gaps cut {100 * completed:.3g}% of the windows short. The model completed "
        "them, and the windows that went on were weighted to make up for them. That assumes that "
        "going missing depends only on the time, the state and the action."
    ]


def censoring_warnings(windows: Windows) -> list[str]:
    if (share := windows.censored_shares[1]) <= _MOST_UNREPRESENTED:
        return []
    return [
        f"In {share:.0%} of the windows the model alone supplies the last rewards, since hardly "
        f"any episode goes on so far: the longest spans {windows.log.n_steps} decisions, and is "
        "taken as the planned length. The intervals may miss. Cut the longest episodes to the "
        "planned length, or use a shorter horizon."
    ]
