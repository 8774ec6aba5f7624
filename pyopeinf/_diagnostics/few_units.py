"""Whether a few units carry a parameter, so that their spread says little of its error."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.values import count, listing
from pyopeinf._diagnostics.support import and_others
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.pseudo_df import added_df
from pyopeinf._inference.degrees_of_freedom import satterthwaite, variance_shares
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.ratio import ROUNDING_OF_VARIANCE
from pyopeinf._inference.scores import Inference
from pyopeinf._learners.training_data import TrainingData

_UNITS_NAMED = 5
_IF_EXTREME = "If their outcomes are extreme, check them, and analyze a capped outcome or its log."
_IF_DIFFERENT = " If the policies differ only for them, collect more such episodes."
_IF_FOLLOWED = " If only they followed the policy for so long, shorten the horizon."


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
        squares = np.vstack(
            [squares, _squares_of_gains(full.runs[0].by_unit(full.problem.units).scores)]
        )
    shares = variance_shares(squares)
    df, fewest = satterthwaite(shares), _fewest_degrees_of_freedom(len(ids), len(units))
    if df.min() >= fewest:  # The pseudo-outcomes could only add to them.
        return []
    df = added_df(df, inference, from_scores, parameters, full)
    n_values = len(parameters.policies) + 1
    found = [
        k
        for k in np.argsort(df, kind="stable")
        if df[k] < fewest
        and not (k >= n_values and _mostly_the_baseline(full, units[largest_shares(shares[k])]))
    ]
    if not found:
        return []
    worst, noun = found[0], full.problem.units.noun
    few = largest_shares(shares[worst])
    cures = _IF_EXTREME + _IF_DIFFERENT * bool(worst >= n_values)
    cures += _IF_FOLLOWED * (full.problem.windows_per_row > 1)
    return [
        f"A few {noun}s dominate {_names(parameters)[worst]}: {shares[worst, few].sum():.0%} of "
        f"its variance comes from {count(len(few), noun)} ({ids.name} "
        f"{listing(ids[units[few]])}), which leaves {df[worst]:.1f} degrees of freedom. The "
        f"interval may miss.{and_others(len(found) - 1)} {cures}"
    ]


def _fewest_degrees_of_freedom(n_units: int, n_scored: int) -> float:
    is_small = n_units < thresholds.SMALL_TRIAL_UNITS
    fewest = thresholds.SMALL_TRIAL_DF if is_small else thresholds.FEWEST_DEGREES_OF_FREEDOM
    return min(fewest, thresholds.DF_PER_SCORED_UNIT * n_scored)


def _names(parameters: Parameters) -> list[str]:
    whose = [f" of {name!r}" for name in parameters.candidates] or [""]
    values, gains = ([f"the {what}{of}" for of in whose] for what in ("value", "improvement"))
    of_budget = ["the share treated", "the gain over random"] * parameters.budgeted
    return [*values, f"the {parameters.comparator}'s value", *gains, *of_budget]


def _squares_of_gains(scores: Floats) -> Floats:
    """Return the squared influences on each candidate's improvement. The comparator is last."""
    centered = scores - scores.mean(axis=1, keepdims=True)
    squares = (centered[:-1] - centered[-1]) ** 2
    differs = squares.sum(axis=1) > ROUNDING_OF_VARIANCE * np.sum(centered[-1] ** 2)
    return squares * differs[:, None]


def largest_shares(shares: Floats) -> Ints:
    """Return the units whose shares are of the order of the largest, the largest first."""
    order = np.argsort(-shares, kind="stable")[:_UNITS_NAMED]
    return order[shares[order] >= shares[order[0]] / _UNITS_NAMED]


def _mostly_the_baseline(full: FullFit, units: Ints) -> bool:
    """Whether most of the learned policies treat these units just as the baseline does.

    The improvement is then next to 0, and the units are only those that the other policies scored.
    """
    baseline = full.problem.baseline
    if full.fixed or baseline is None:
        return False
    episodes = full.problem.units.episodes(units.astype(np.int64))
    states = TrainingData(full.problem, episodes)._points.states
    learned = np.concatenate([run.policies.at(states) for run in full.runs])
    return bool(np.isclose(learned, baseline(states)).all(axis=(1, 2)).mean() > 0.5)
