"""The cross-fitted value of the greedy policy."""

from typing import Any

from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.cross_fit import CrossFitted
from pyopeinf._learners.protocol import Learner
from pyopeinf._results.results import Results


class GreedyValue(CrossFitted):
    """The optimal value by cross-fitting: efficient where the best action is unique.

    Each fold is scored under the greedy policy of the other folds. Where actions tie, the folds'
    errors are dependent and the intervals can be too narrow. It then warns; `NSAVE` has no such
    fault.

    Parameters
    ----------
    data, gamma, learner, weighting, start, preset
        As for `NSAVE`. With ``"paper-simulation"``, one half learns and the other evaluates.
    n_repeats : int, optional
        The number of random splits to average, by default 20.
    n_folds : int, optional
        By default 5.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.unique().sample(200, 30)  # Simulated, with clear best actions.
    >>> intervals = ope.GreedyValue(data, gamma=0.7).fit().conf_int()
    """

    _target = "greedy"

    def __init__(
        self,
        data: Episodes,
        gamma: float,
        *,
        learner: Learner | None = None,
        weighting: str | None = None,
        start: Any = None,
        n_repeats: int | None = None,
        preset: str | None = None,
        n_folds: int | None = None,
    ) -> None:
        shared = {"learner": learner, "weighting": weighting, "start": start, "preset": preset}
        super().__init__(data, gamma, n_repeats=n_repeats, n_folds=n_folds, **shared)

    def fit(
        self, seed: int = 0, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Estimate the value, the behavior's value, and the improvement. See `NSAVE.fit`."""
        audit = self._audit()
        repeats = self._cross_fit(seed, n_jobs, progress)
        return self._results(repeats, seed, progress, self._fold_options, audit)
