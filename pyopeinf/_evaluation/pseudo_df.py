"""The degrees of freedom that the pseudo-outcomes add.

Their part of a variance is no sum over a few units, so by Satterthwaite's rule it adds degrees of
freedom. But they stand for rare outcomes, and not for rare units. So they count only where many
units bear on an estimate.
"""

from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.training import by_unit
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.scores import Inference


def with_added_df(
    inference: Inference, from_scores: Inference, parameters: Parameters, full: FullFit
) -> Inference:
    """`from_scores` has no pseudo-outcomes, and its degrees of freedom are the most allowed."""
    df = added_df(inference.df, inference, from_scores, parameters, full)
    return replace(inference, df=np.minimum(df, from_scores.df))


def added_df(
    df: Floats, inference: Inference, from_scores: Inference, parameters: Parameters, full: FullFit
) -> Floats:
    """`df` is of the policies' values, the comparator's, and then perhaps the improvements."""
    df, few = df.copy(), np.flatnonzero(df < thresholds.NEARLY_NORMAL_DF)
    if not len(few):
        return df
    before, after = np.array(parameters.errors(from_scores)), np.array(parameters.errors(inference))
    widening = np.divide(after, before, out=np.ones_like(after), where=before > 0).T.ravel()
    for k in few:
        is_gain, policy = divmod(int(k), len(before))
        if widening[k] > 1 and _many_bear_on(full, policy, bool(is_gain)):
            df[k] *= min(widening[k], 1e10) ** 4
    return df


def _many_bear_on(full: FullFit, policy: int, is_gain: bool) -> bool:
    training, data = full.training, full.training.data
    weights = training.row_weights([*full.fits.values()][policy], data)
    if is_gain:
        weights = weights - training.row_weights(training.comparator, data)
    totals = by_unit(data, np.abs(weights))
    needed = min(thresholds.FEWEST_EFFECTIVE_EPISODES, thresholds.SMALL_TRIAL_SHARE * len(totals))
    return bool(totals.sum() ** 2 > needed * np.sum(totals**2))
