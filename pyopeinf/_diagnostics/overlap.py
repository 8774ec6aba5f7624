"""How much of the data bears on a policy, from its weight for each transition."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._constants import behavior, thresholds
from pyopeinf._data.indicators import label_features
from pyopeinf._data.values import show
from pyopeinf._diagnostics.support import STOPS_TOO_SOON, about_the_worst
from pyopeinf._evaluation.training import FittedPolicy, by_unit
from pyopeinf._learners.training_data import TrainingData


def overlap_measures(data: TrainingData, weights: Floats) -> pd.Series:
    size = np.abs(weights)
    effective = effective_size(sums_of(size))
    return pd.Series(
        {
            "largest_weight": size.max() / (size.mean() or 1.0),
            "effective_transitions": effective,
            "effective_share": effective / len(size),
            "effective_episodes": effective_size(sums_of(by_unit(data, size))),
        }
    )


def sums_of(weights: Floats) -> Floats:
    """Return the sum of the weights, and that of their squares."""
    return np.array([weights.sum(), np.sum(weights**2)])


def effective_size(sums: Floats) -> float:
    """Return Kish's effective sample size, from the `sums_of` some weights."""
    return float(sums[0] ** 2 / sums[1]) if sums[1] else 0.0


def describe_overlap(overlap: pd.Series, who: str = "this policy") -> str:
    return (
        f"The effective sample size is small for {who}: {overlap['effective_transitions']:,.0f} "
        f"transitions ({overlap['effective_share']:.0%} of those logged) from "
        f"{overlap['effective_episodes']:,.0f} episodes, and the largest weight is "
        f"{overlap['largest_weight']:.0f} times the mean."
    )


def too_few_episodes(data: TrainingData, overlap: pd.Series, who: str = "this policy") -> list[str]:
    in_small_trial = thresholds.SMALL_TRIAL_SHARE * data._problem.units.n
    if overlap["effective_episodes"] < min(thresholds.FEWEST_EFFECTIVE_EPISODES, in_small_trial):
        return [f"{describe_overlap(overlap, who)} The intervals may be too narrow."]
    return []


def beyond_the_features(
    data: TrainingData, fits: Mapping[str, FittedPolicy], row_weights: Mapping[str, Floats]
) -> list[str]:
    """Warn of policies that take an action beyond the features at which it was logged.

    A few decisions lie beyond any range, so a policy's share is set against the logged share.
    """
    features, ahead = data.states.features, data.next_states.features
    outside = np.zeros((len(features), data.n_actions, features.shape[1]), np.bool_)
    logged = np.zeros(features.shape[1])
    for a in np.unique(data.actions):
        taken = np.sort(features[data.actions == a], axis=0)
        edge = min(thresholds.RANGE_EDGE_ROWS, (len(taken) + 1) // 2)
        low, high = taken[edge - 1], taken[-edge]
        outside[:, a] = (ahead < low) | (ahead > high)
        beyond = (taken < low) | (taken > high)
        for j in np.flatnonzero(label_features(data._problem.log)):
            # Labels have no range, so those that the action hardly ever met are beyond it.
            codes, counts = np.unique(taken[:, j], return_counts=True)
            outside[:, a, j] = ~np.isin(ahead[:, j], codes[counts >= edge])
            beyond[:, j] = np.isin(taken[:, j], codes[counts < edge])
        logged += beyond.sum(axis=0) / len(features)
    found, allowed = {}, thresholds.OUT_OF_RANGE_SLACK + thresholds.OUT_OF_RANGE_FACTOR * logged
    for who, fitted in fits.items():
        size = np.abs(row_weights[who])
        arriving = size * ~data.terminal * data.gamma / (size.sum() or 1.0)
        flow = arriving[:, None] * fitted.policy(data.next_states)
        shares = np.einsum("na,nap->ap", flow, outside)
        found[who] = shares * (shares.sum(axis=0) > allowed)

    def describe(who: str) -> str:
        action, feature = np.unravel_index(found[who].argmax(), found[who].shape)
        return (
            f"{who} has poor overlap (positivity): at least {found[who][:, feature].sum():.0%} of "
            "its discounted decisions are outside the range of the features in which their action "
            f"was logged, mostly action {show(data._problem.labels.actions[action])} in "
            f"{data.feature_names[feature]!r}. Its value there is extrapolated, so the intervals "
            "may miss. Use a policy whose actions the trial often took."
        )

    return about_the_worst({who: one.max() for who, one in found.items() if one.any()}, describe)


def behavior_beyond_the_features(data: TrainingData, weights: Floats) -> list[str]:
    """Warn where the behavior itself drifts to the end of a feature's logged range.

    It then has far more decisions there than the log has, both as a share and in one episode.
    """
    n_tail = max(int(behavior.TAIL_SHARE * len(weights)), behavior.FEWEST_TAIL_ROWS)
    limit = thresholds.OUT_OF_RANGE_FACTOR * max(weights.mean(), 1.0)
    if 2 * n_tail > len(weights):
        return []
    for j in np.flatnonzero(~label_features(data._problem.log)):
        values = data.states.features[:, j]
        low, high = np.partition(values, [n_tail - 1, -n_tail])[[n_tail - 1, -n_tail]]
        for end, tail in (("lowest", values <= low), ("highest", values >= high)):
            if weights[tail].mean() > limit:
                return [
                    "The behavior's value is extrapolated: "
                    f"{weights[tail].sum() / weights.sum():.0%} of its discounted decisions are "
                    f"at the {end} values of {data.feature_names[j]!r}, which hold "
                    f"{tail.mean():.1%} of the log. " + STOPS_TOO_SOON
                ]
    return []
