"""Confidence intervals for the value of an optimal policy, from logged sequential decisions."""

from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import (
    ConditioningWarning,
    ConvergenceError,
    CoverageWarning,
    DataError,
    DataWarning,
    NotAvailableError,
    OpeWarning,
    ReplicationWarning,
    SupportWarning,
)
from pyopeinf._version import __version__
