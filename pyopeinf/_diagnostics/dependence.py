"""Whether what follows a decision depends on a covariate, once its state and action are known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.log import Log
from pyopeinf._diagnostics.strata import Strata
from pyopeinf._inference.clustered import SlopeTest, slope_test, within_groups
from pyopeinf._kernels.counts import from_earlier_episodes


class Dependence(NamedTuple):
    outcome: str
    covariate: str
    test: SlopeTest
    explained: float  # the share of the outcome's variance, within the state and action


def slope_tests(
    log: Log, rows: Ints | slice, outcomes: dict[str, Floats], covariates: dict[str, Floats]
) -> Iterator[Dependence]:
    """Test each outcome on each covariate. Outcomes cover all rows, and covariates only these."""
    if log.clusters is not None:  # A unit's rows must lie together.
        order = np.argsort(log.unit_of_row()[rows], kind="stable")
        rows = np.arange(log.n_transitions)[rows][order]
        covariates = {name: x[order] for name, x in covariates.items()}
    strata = Strata(log, rows)
    groups, clusters = strata.groups, strata.unit
    left = strata.unexplained({name: y[rows] for name, y in outcomes.items()} | covariates)
    residuals = {name: _from_later(left[name], groups, clusters) for name in outcomes}
    for covariate in covariates:
        centered = _from_earlier(left[covariate], groups, clusters, thresholds.STRATUM_PSEUDO_COUNT)
        for outcome, residual in residuals.items():
            if test := slope_test(residual, centered, clusters):
                y, x = (values / np.abs(values).max() for values in (residual, centered))
                explained = np.sum(x * y) ** 2 / (np.sum(x**2) * np.sum(y**2))
                yield Dependence(outcome, covariate, test, float(explained))


def _from_earlier(values: Floats, groups: Ints, episodes: Ints, pseudo_count: float) -> Floats:
    """Subtract the group's mean in earlier episodes. Rounding error becomes exactly 0.

    An episode's own outcomes are its later covariates, so a mean that held them would make the two
    look related wherever a cell belongs to few episodes (Nickell 1981). With covariates centered
    on earlier episodes and outcomes on later ones, the two errors are independent.
    """
    out = np.zeros(len(values))
    if len(values) and within_groups(values, groups).any():
        sums = np.zeros((groups.max() + 1, 2))
        from_earlier_episodes(values - values.mean(), groups, episodes, pseudo_count, sums, out)
        out[np.abs(out) <= 1e-9 * np.abs(values).max()] = 0.0
    return out


def _from_later(values: Floats, groups: Ints, episodes: Ints) -> Floats:
    return _from_earlier(values[::-1], groups[::-1].copy(), episodes[::-1].copy(), 0.0)[::-1]
