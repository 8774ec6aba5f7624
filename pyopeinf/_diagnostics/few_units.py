"""Whether a few units carry a parameter, so that their spread says little of its error."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.values import count, listing
from pyopeinf._diagnostics.overlap import overlap_measures, too_few_episodes
from pyopeinf._diagnostics.support import and_others
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._inference.degrees_of_freedom import satterthwaite, variance_shares
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.ratio import ROUNDING_OF_VARIANCE
from pyopeinf._inference.scores import Inference
from pyopeinf._learners.training_data import TrainingData

_UNITS_NAMED = 5
_IF_EXTREME = "If their outcomes are extreme, check them, and analyze a capped outcome or its log."
_IF_DIFFERENT = " If the policies differ only for them, collect more such episodes."
_IF_FOLLOWED = " If only they followed the policy for so long, shorten the horizon."


class _Estimate(NamedTuple):
    """A policy's value, or its improvement."""

    name: str
    policy: int  # among the evaluated ones, with the comparator last
    is_gain: bool
    widening: float  # of its standard error, by the pseudo-outcomes


def few_units_warning(
    full: FullFit,
    ids: pd.Index,
    parameters: Parameters,
    inference: Inference,
    from_scores: Inference,
    units: Ints,
    squares: Floats,
) -> list[str]:
    """Describe the estimate with the fewest degrees of freedom, if they are too few.

    `from_scores` has no pseudo-outcomes, and `squares` are the influences of `units`, squared.
    """
    squares = squares * (from_scores.se > 0)[:, None]
    if parameters.candidates:
        squares = np.vstack([squares, _squares_of_gains(full.runs[0].scores)])
    shares = variance_shares(squares)
    df, fewest = satterthwaite(shares), _fewest_degrees_of_freedom(len(ids), len(units))
    if df.min() >= fewest:
        return []
    estimates = _estimates(parameters, inference, from_scores)
    found = [
        k
        for k in np.argsort(df, kind="stable")
        if df[k] < fewest
        and not _is_allowed_for(full, estimates[k], df[k] / fewest)
        and not (estimates[k].is_gain and _mostly_the_baseline(full, units[_largest(shares[k])]))
    ]
    if not found:
        return []
    worst = found[0]
    few = _largest(shares[worst])
    cures = _IF_EXTREME + _IF_DIFFERENT * estimates[worst].is_gain
    cures += _IF_FOLLOWED * (full.problem.windows_per_row > 1)
    return [
        f"A few episodes carry {estimates[worst].name}: {shares[worst, few].sum():.0%} of its "
        f"variance comes from {count(len(few), 'episode')} ({full.problem.labels.id_column} "
        f"{listing(ids[units[few]])}), which leaves {df[worst]:.1f} degrees of freedom. The "
        f"interval may miss.{and_others(len(found) - 1)} {cures}"
    ]


def _fewest_degrees_of_freedom(n_units: int, n_scored: int) -> float:
    is_small = n_units < thresholds.SMALL_TRIAL_UNITS
    fewest = thresholds.SMALL_TRIAL_DF if is_small else thresholds.FEWEST_DEGREES_OF_FREEDOM
    return min(fewest, thresholds.DF_PER_SCORED_UNIT * n_scored)


def _estimates(parameters: Parameters, wider: Inference, plain: Inference) -> list[_Estimate]:
    """List the policies' values, the comparator's, and then the policies' improvements."""
    before, after = np.array(parameters.errors(plain)), np.array(parameters.errors(wider))
    values, gains = np.divide(after, before, out=np.ones_like(after), where=before > 0).T
    whose = [f" of {name!r}" for name in parameters.candidates] or [""]
    return [
        *(_Estimate(f"the value{of}", k, False, values[k]) for k, of in enumerate(whose)),
        _Estimate(f"the {parameters.comparator}'s value", len(whose), False, values[-1]),
        *(_Estimate(f"the improvement{of}", k, True, gains[k]) for k, of in enumerate(whose)),
    ]


def _squares_of_gains(scores: Floats) -> Floats:
    """Return the squared influences on each candidate's improvement. The comparator is last."""
    centered = scores - scores.mean(axis=1, keepdims=True)
    squares = (centered[:-1] - centered[-1]) ** 2
    differs = squares.sum(axis=1) > ROUNDING_OF_VARIANCE * np.sum(centered[-1] ** 2)
    return squares * differs[:, None]


def _largest(shares: Floats) -> Ints:
    """Return the units whose shares are of the order of the largest, the largest first."""
    order = np.argsort(-shares, kind="stable")[:_UNITS_NAMED]
    return order[shares[order] >= shares[order[0]] / _UNITS_NAMED]


def _is_allowed_for(full: FullFit, estimate: _Estimate, share_of_needed_df: float) -> bool:
    """Whether many units bear on the estimate, and the pseudo-outcomes make up for the rare ones.

    Their part of the variance is no sum over a few units, so it adds degrees of freedom.
    """
    if share_of_needed_df * min(estimate.widening, 1e10) ** 4 < 1:
        return False
    training, data = full.training, full.training.data
    weights = training.row_weights([*full.fits.values()][estimate.policy], data)
    if estimate.is_gain:
        weights = weights - training.row_weights(training.comparator, data)
    return not too_few_episodes(data, overlap_measures(data, weights))


def _mostly_the_baseline(full: FullFit, units: Ints) -> bool:
    """Whether most of the learned policies treat these units just as the baseline does.

    The improvement is then next to 0, and the units are only those that the other policies scored.
    """
    baseline = full.problem.baseline
    if full.fixed or baseline is None:
        return False
    states = TrainingData(full.problem, units.astype(np.int64))._points.states
    learned = np.concatenate([run.policies.at(states) for run in full.runs])
    return bool(np.isclose(learned, baseline(states)).all(axis=(1, 2)).mean() > 0.5)
