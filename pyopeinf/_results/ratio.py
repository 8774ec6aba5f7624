"""The value as a multiple of the behavior's or the baseline's."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._errors import CoverageWarning, warn
from pyopeinf._inference.ratio import fieller_limits, log_std_error, statistic_against_one
from pyopeinf._inference.scores import Inference
from pyopeinf._records.study import Study

TEST = ("log_std_error", "p_value")

# The widening is set at this one level, so that the test and the intervals agree at every level.
_UPPER = 0.975


class Ratio(pd.Series):
    """A Series of ``estimate``, ``lower`` and ``upper``, which also carries a test.

    ``log_std_error`` and ``p_value`` are read by name like the others. They are not among the
    entries, so that the Series still unpacks into three.
    """

    _metadata: ClassVar[list[str]] = ["_name", *TEST]  # pandas pickles these attributes.
    log_std_error: float
    p_value: float

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key in TEST:
            return getattr(self, key)
        if isinstance(key, list) and any(name in TEST for name in key):
            return self._with_test()[key]
        return super().__getitem__(key)

    def __contains__(self, key: Any) -> bool:
        return key in TEST or super().__contains__(key)

    def __repr__(self) -> str:
        return repr(self._with_test())

    def _with_test(self) -> pd.Series:
        return pd.Series(self.to_dict() | {name: self[name] for name in TEST}, name=self.name)


def value_ratio(study: Study, inference: Inference, alpha: float) -> Ratio:
    from scipy.special import stdtr, stdtrit

    pair = [study.parameters.index(name) for name in ("value", study.comparator)]
    estimates, covariance = inference.estimate[pair], inference.covariance()[np.ix_(pair, pair)]
    df = inference.df.min() if study.satterthwaite else inference.df[pair[1]]
    df = min(df, 1e12)  # Older versions of SciPy take no infinite df.
    top, bottom = used = np.maximum(estimates, 0.0) if study.nonnegative_rewards else estimates
    factors = _widening(inference, stdtrit(df, _UPPER))[pair] if study.nonnegative_rewards else 1.0
    widened = covariance * np.outer(factors, factors)
    lower, upper = fieller_limits(
        used, widened, stdtrit(df, 1 - alpha / 2), nonnegative=study.nonnegative_rewards
    )
    if top != estimates[0]:
        warn(
            f"No reward is negative, but the value's estimate is {estimates[0]:.3g}, so the ratio "
            "takes it as 0. The policy has few outcomes above 0: report the improvement too.",
            CoverageWarning,
        )
    if np.isinf(upper):
        warn(
            f"The {study.comparator}'s value may be zero (it is {estimates[1]:.3g}, with a "
            f"standard error of {inference.se[pair[1]]:.3g}), so the interval for the ratio is "
            "unbounded. Report the improvement instead.",
            CoverageWarning,
        )
    estimate = top / bottom if bottom else np.nan
    ratio = Ratio({"estimate": estimate, "lower": lower, "upper": upper}, name="ratio")
    ratio.log_std_error = log_std_error(used, covariance)
    ratio.p_value = float(2 * stdtr(df, -abs(statistic_against_one(used, widened))))
    return ratio


def _widening(inference: Inference, quantile: float) -> Floats:
    """Return factors for the standard errors of values that cannot be negative, but may be 0.

    Such a value rests on a few outcomes, and may lie further above its estimate than Fieller's
    symmetric errors allow. So its error is widened to reach its skewness-corrected upper limit.
    """
    radius, above = quantile * inference.se, inference.limit(1 - _UPPER) - inference.estimate
    may_be_zero = (inference.estimate < radius) & (radius > 0)
    return np.maximum(np.divide(above, radius, out=np.ones_like(above), where=may_be_zero), 1.0)
