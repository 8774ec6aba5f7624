"""A synthetic trial with the design and the columns of Drink Less."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._options import check_count
from pyopeinf.datasets._trial import BEHAVIOR, N_DAYS, OPENINGS, tidy_frame

# These made-up effects are all on the log-odds of opening the app.
_BEFORE_8PM, _AT_8PM, _AFTER_9PM = -1.4, -3.7, -2.6
_SD_BETWEEN_PEOPLE = 1.0
_DECLINE_OVER_MONTH = 1.2
_HABIT_PER_ENGAGED_DAY = 0.4
_FATIGUE_PER_NOTIFIED_DAY = 0.2
# The arms are none, new and standard. New messages suit the lapsed, and the standard the engaged.
_EFFECT_IF_LAPSED = np.array([0.0, 2.0, 1.4])
_EFFECT_IF_ENGAGED = np.array([0.0, 1.2, 2.0])


def simulate_drinkless(n_participants: int = 349, *, seed: int = 0) -> pd.DataFrame:
    """Simulate a trial with the design and the columns of Drink Less. The data are not real.

    Each participant has their own level of engagement, which falls over the month and rises with
    use on the last three days. A notification raises the chance of opening the app in the next
    hour: by less after recent notifications, and by most with a new message for the lapsed and the
    standard one for the engaged. Overall rates are near the real trial's, but the effects are made
    up, and say nothing about the real app.

    Parameters
    ----------
    n_participants : int
        The number of participants, each of whom has 30 days.
    seed : int
        The same seed gives the same trial.

    Returns
    -------
    DataFrame
        The columns of `load_drinkless`, and ``simulated``, which is True throughout, as is
        ``attrs["simulated"]``. Identifiers begin with ``sim-``.

    Examples
    --------
    >>> from pyopeinf import datasets
    >>> datasets.simulate_drinkless(100, seed=1).shape
    (3000, 9)
    """
    n = check_count("n_participants", n_participants, low=1)
    rng = np.random.default_rng(check_count("seed", seed, low=0))

    def happens(log_odds: Floats) -> Bools:
        return rng.logistic(size=n) < log_odds

    level = rng.normal(scale=_SD_BETWEEN_PEOPLE, size=n)
    arms = rng.choice(len(BEHAVIOR), size=(n, N_DAYS), p=list(BEHAVIOR.values()))
    before, during, after = np.zeros((3, n, N_DAYS), dtype=bool)
    for day in range(N_DAYS):
        recent = slice(max(day - 3, 0), day)
        engaged = (before[:, recent] | during[:, recent] | after[:, recent]).sum(axis=1)
        notified = (arms[:, recent] > 0).sum(axis=1)
        interest = level + _HABIT_PER_ENGAGED_DAY * engaged - _DECLINE_OVER_MONTH * day / N_DAYS
        arm = arms[:, day]
        effect = np.where(engaged > 0, _EFFECT_IF_ENGAGED[arm], _EFFECT_IF_LAPSED[arm])
        effect -= _FATIGUE_PER_NOTIFIED_DAY * notified * (arm > 0)
        before[:, day] = happens(_BEFORE_8PM + interest)
        during[:, day] = happens(_AT_8PM + interest + effect)
        after[:, day] = happens(_AFTER_9PM + interest)

    after_day_before = np.pad(after[:, :-1], ((0, 0), (1, 0)))
    width = max(3, len(str(n)))
    frame = tidy_frame(
        np.repeat([f"sim-{person:0{width}}" for person in range(1, n + 1)], N_DAYS),
        np.tile(np.arange(1, N_DAYS + 1), n),
        arms.ravel(),
        dict(zip(OPENINGS, map(np.ravel, (during, before, after_day_before)), strict=True)),
    )
    frame["simulated"] = frame.attrs["simulated"] = True
    return frame
