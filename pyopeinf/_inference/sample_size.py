"""The number of participants for a trial's primary analysis."""

import math
from bisect import bisect_left

from pyopeinf._errors import DataError
from pyopeinf._options import check_alpha, check_number

_MOST_PARTICIPANTS = 10**9


def sample_size(
    effect: float,
    decisions: float,
    *,
    probability: float = 0.5,
    availability: float = 1,
    effect_sd: float = 0,
    noise_sd: float = 1,
    power: float = 0.8,
    alpha: float = 0.05,
) -> int:
    """The participants that a micro-randomized trial needs, to detect an effect at one decision.

    One participant's estimate of the effect has the variance
    ``noise_sd**2 / (decisions * availability * probability * (1 - probability)) + effect_sd**2``.
    More decisions shrink only the first term. The answer is the smallest number at which the
    two-sided t test has the power.

    Parameters
    ----------
    effect : float
        The mean effect of treating, among the available decisions, in the outcome's units.
    decisions : float
        The decisions of each participant. For dropout or missing outcomes, give the mean number
        that have an outcome.
    probability : float
        The probability of treatment at an available decision.
    availability : float
        The share of the decisions that are available.
    effect_sd : float
        The standard deviation of the effect between participants.
    noise_sd : float
        The standard deviation of the outcome, beyond what the covariates explain.
    power, alpha : float
        The power, and the two-sided level of the test.

    Returns
    -------
    int
        The estimators need at least 10, and NSAVE 20, whatever this says.

    References
    ----------
    Liao, Klasnja, Tewari and Murphy (2016), Sample size calculations for micro-randomized trials
    in mHealth. Statistics in Medicine 35, 1944-1971. It has the case of ``effect_sd=0``.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> ope.sample_size(0.1, 60), ope.sample_size(0.1, 60, effect_sd=0.2)
    (55, 86)
    """
    effect = check_number("effect", effect, low=-math.inf)
    decisions, alpha = check_number("decisions", decisions, low=1), check_alpha(alpha)
    noise_sd, effect_sd = (
        check_number(*given, low=0) for given in (("noise_sd", noise_sd), ("effect_sd", effect_sd))
    )
    _check_shares(probability=probability, availability=availability, power=power)
    if effect == 0:
        raise DataError("No trial can detect an effect of 0. Give the smallest that would matter.")
    if not alpha < power < 1:
        raise DataError(
            f"power={power:g} cannot be had. It must lie above alpha, which is {alpha:g} and is "
            "the power with no effect at all, and below 1."
        )
    if probability == 1:
        raise DataError("probability must lie below 1, or no decision would go untreated.")
    if noise_sd == effect_sd == 0:
        raise DataError(
            "noise_sd and effect_sd are both 0, which leaves no error. Give a noise_sd."
        )
    information = decisions * availability * probability * (1 - probability)
    signal = abs(effect) / math.hypot(noise_sd / math.sqrt(information), effect_sd)
    sizes = range(2, _MOST_PARTICIPANTS + 1)
    found = bisect_left(sizes, True, key=lambda n: _power(n, signal, alpha) >= power)
    if found == len(sizes):
        raise DataError(
            f"power={power:g} cannot be had with {_MOST_PARTICIPANTS:,} participants. Check that "
            "effect is in the same units as noise_sd and effect_sd."
        )
    return sizes[found]


def _check_shares(**shares: float) -> None:
    for name, value in shares.items():
        if not check_number(name, value, low=0, high=1):
            raise DataError(f"{name} must lie above 0.")


def _power(n: int, signal: float, alpha: float) -> float:
    """Return that of the two-sided t test, where one participant's estimate has this z."""
    from scipy.special import nctdtr, stdtrit

    critical, shift = stdtrit(n - 1, 1 - alpha / 2), signal * math.sqrt(n)
    # SciPy gives NaN for a tail that is far too small to matter.
    tails = (float(nctdtr(n - 1, shift, limit)) for limit in (critical, -critical))
    upper, lower = (0.0 if math.isnan(one) else one for one in tails)
    return 1 - upper + lower
