"""Whether a policy that reads the state beats every constant action."""

from collections.abc import Mapping
from typing import Any, cast

import pandas as pd

from pyopeinf._constants.thresholds import TAILORING_CHECK_LEVEL
from pyopeinf._data.episodes import Episodes
from pyopeinf._diagnostics.assumptions import failed_checks, of_the_model
from pyopeinf._errors import CoverageWarning, DataError, warn
from pyopeinf._estimators.nsave import NSAVE
from pyopeinf._estimators.rivals import ALL, checked_rivals, untailored_rivals
from pyopeinf._inference.parameters import IMPROVEMENT
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._options import check_alpha
from pyopeinf._results.results import Results

_OF_THE_FIT = ("shuffle", "n_jobs", "progress")


def tailoring_gain(
    data: Episodes,
    gamma: float | None = None,
    *,
    rivals: Mapping[Any, Any] | None = None,
    seed: int = 0,
    alpha: float = 0.05,
    **options: Any,
) -> pd.DataFrame:
    """Test whether learned policies beat the best constant action, and bound that gain from below.

    `NSAVE` compares the same learned policies with each constant action. Tailoring helps only if
    they beat all of those, so the weakest comparison decides, and needs no correction for their
    number. A large p-value does not show that tailoring is useless: the trial may be too small.

    Parameters
    ----------
    data : Episodes
    gamma : float, optional
        With a horizon it may be left out, and is then 1.
    rivals : mapping, optional
        From a name to a fixed policy: those to beat, in place of the constant actions. Where stages
        have their own actions, the default is the embedded regimes, with names such as ``"A, C"``.
    seed : int
    alpha : float
        The level is 1 - alpha.
    **options
        Those of `NSAVE` and its ``fit``, such as ``horizon`` or ``policy_class``.

    Returns
    -------
    DataFrame
        A row per rival, with the gain's ``estimate``, its one-sided ``lower_bound`` and
        ``p_value``, and the two-sided limits ``lower`` and ``upper``. The last row, ``"all"``, is
        the gain over the best of them: report that one.

    Warns
    -----
    CoverageWarning
        If there is no horizon, and the data clearly fail the checks of the Markov model.

    References
    ----------
    Berger (1982), Multiparameter hypothesis testing and acceptance sampling. Technometrics 24.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> list(ope.tailoring_gain(data, horizon=1).index)
    ['none', 'new', 'standard', 'all']
    """
    return gain_and_fits(data, gamma, rivals=rivals, seed=seed, alpha=alpha, **options)[0]


def gain_and_fits(
    data: Episodes,
    gamma: float | None,
    *,
    seed: int,
    alpha: float,
    rivals: Any = None,
    **options: Any,
) -> tuple[pd.DataFrame, list[Results]]:
    """Return the fits too, from which a Monte Carlo study finds the true gain."""
    alpha = check_alpha(alpha)
    if "baseline" in options:
        raise DataError(
            "tailoring_gain takes each constant action as the baseline in turn. Drop baseline, and "
            "name the policies to beat in rivals, or give it to NSAVE for one comparison."
        )
    if options.get("budget") is not None:
        raise DataError(
            "tailoring_gain compares with constant actions, which have no budget. Give budget to "
            "NSAVE: its gain_over_random is the gain from tailoring within it."
        )
    for name in ("subgroups", "moderators", "link"):
        if options.get(name) is not None:
            raise DataError(
                f"tailoring_gain is one test, and has no table for {name}. Give that to NSAVE "
                "with a baseline, or restrict the decisions with among."
            )
    of_the_fit = {name: options.pop(name) for name in _OF_THE_FIT if name in options}
    if not isinstance(data, Episodes):
        NSAVE(data, gamma)  # says what to give
    if rivals is None:
        horizon, start = options.get("horizon"), options.get("start")
        is_first = isinstance(start, str) and start == "first"
        is_whole = start is None if horizon is None else horizon == data._log.n_steps
        rivals = untailored_rivals(data, from_first=is_first or is_whole)
    else:
        rivals = checked_rivals(data, rivals)
    fits = []
    with recording() as caught:
        for rival in rivals.values():
            model = NSAVE(data, gamma, baseline=rival, **options)
            model._with_outcomes = False  # The table has no place for them.
            fits.append(model.fit(seed, **of_the_fit))
    for category, message in dict.fromkeys(caught):
        warn(message, cast(Any, category))
    _warn_of_the_model(fits[0])
    rows = [_gain(fit, alpha) for fit in fits]
    estimates, bounds, p_values, lowers, _ = zip(*rows, strict=True)
    # The least of several upper limits is too low where rivals tie, so they share that tail.
    uppers = [_limit(fit, alpha / 2 / len(fits)) for fit in fits]
    table = pd.DataFrame(
        [*rows, (min(estimates), min(bounds), max(p_values), min(lowers), min(uppers))],
        index=pd.Index([*rivals, ALL], dtype=object, name="baseline", tupleize_cols=False),
        columns=["estimate", "lower_bound", "p_value", "lower", "upper"],
    )
    table.attrs.update(alpha=alpha, simulated=data._simulated)
    return table, fits


def _gain(fit: Results, alpha: float) -> tuple[float, ...]:
    inference, k = fit._inference, fit._study.parameters.index(IMPROVEMENT)
    bound, lower, upper = (_limit(fit, one) for one in (1 - alpha, 1 - alpha / 2, alpha / 2))
    return inference.estimate[k], bound, inference.p_value_above()[k], lower, upper


def _limit(fit: Results, tail: float) -> float:
    return fit._inference.limit(tail)[fit._study.parameters.index(IMPROVEMENT)]


def _warn_of_the_model(fit: Results) -> None:
    """Results show a failed check when they are printed. A bare table cannot."""
    failed = failed_checks(fit.diagnostics().checks, TAILORING_CHECK_LEVEL)
    if fit._study.horizon:
        for message in fit.diagnostics()._warnings if failed else ():
            warn(message, CoverageWarning)
    elif names := of_the_model(failed):
        warn(
            f"The data fail the check of {names} (p < {TAILORING_CHECK_LEVEL}), on which these "
            "tests rest. Give a horizon, so that they rest on the randomization alone.",
            CoverageWarning,
        )
