"""Coverage and width of the winner intervals, on simulated Gaussian estimates."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyopeinf import CoverageWarning
from pyopeinf._inference.winner import METHODS, Selection

ALPHA = 0.05

# The true values and the covariance of ten candidates.
DESIGNS = {
    "all tied": (np.zeros(10), np.eye(10)),
    "two tied": (np.r_[0.0, 0.0, np.full(8, -10.0)], np.eye(10)),
    "clear winner": (np.r_[0.0, np.full(9, -10.0)], np.eye(10)),
    "unequal variances": (np.zeros(10), np.diag(np.geomspace(0.25, 4, 10) ** 2)),
    "correlation 0.95": (np.zeros(10), 0.95 + 0.05 * np.eye(10)),
    "very clear winner": (np.r_[0.0, np.full(9, -20.0)], np.eye(10)),
}


def run(n_runs: int, seed: int) -> pd.DataFrame:
    """A row per design and method: coverage, and the median width over the naive one."""
    rng = np.random.default_rng(seed)
    rows = []
    for design, (truth, cov) in DESIGNS.items():
        samples = rng.multivariate_normal(truth, cov, n_runs, method="cholesky")
        winner = samples.argmax(axis=1)
        radius = ndtri(1 - ALPHA / 2) * np.sqrt(np.diag(cov))[winner]
        limits = {"naive": (samples.max(axis=1) - radius, samples.max(axis=1) + radius)}
        # This is winner_interval without its checks, keeping critical values between samples.
        selection = Selection(cov, seed=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CoverageWarning)
            for method in METHODS:
                found = np.array([selection.interval(y, method, ALPHA) for y in samples])
                limits[method] = found[:, 1, 0], found[:, 2, 0]
        for method, (lower, upper) in limits.items():
            coverage = np.mean((lower <= truth[winner]) & (truth[winner] <= upper))
            rows.append(
                {
                    "design": design,
                    "method": method,
                    "coverage": coverage,
                    "relative_width": np.median((upper - lower) / (2 * radius)),
                }
            )
    return pd.DataFrame(rows)
