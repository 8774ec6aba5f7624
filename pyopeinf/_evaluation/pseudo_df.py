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
from pyopeinf._evaluation.training import FittedPolicy, by_unit
from pyopeinf._inference.parameters import GAIN_OVER_RANDOM, Parameters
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
    """`df` is of the policies' values, the comparator's, and then perhaps of differences."""
    df, few = df.copy(), np.flatnonzero(df < thresholds.NEARLY_NORMAL_DF)
    if not len(few):
        return df
    before, after = np.array(parameters.errors(from_scores)), np.array(parameters.errors(inference))
    widening = np.divide(after, before, out=np.ones_like(after), where=before > 0).T.ravel()
    if parameters.budgeted:
        se = from_scores.se
        widening = np.divide(inference.se, se, out=np.ones_like(se), where=se > 0)
    for k in few[widening[few] > 1]:
        is_gain, policy = divmod(int(k), len(before))
        other = full.training.comparator if is_gain else None
        if parameters.budgeted and parameters.names[k] == GAIN_OVER_RANDOM:
            other = full.at_random
        if _many_bear_on(full, policy, other):
            df[k] *= min(widening[k], 1e10) ** 4
    return df


def _many_bear_on(full: FullFit, policy: int, other: FittedPolicy | None) -> bool:
    training, data = full.training, full.training.data
    weights = training.row_weights([*full.fits.values()][policy], data)
    if other is not None:
        weights = weights - training.row_weights(other, data)
    totals = by_unit(data, np.abs(weights))
    needed = min(thresholds.FEWEST_EFFECTIVE_EPISODES, thresholds.SMALL_TRIAL_SHARE * len(totals))
    return bool(totals.sum() ** 2 > needed * np.sum(totals**2))
