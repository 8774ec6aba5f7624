"""How far a share of simulated runs may stray by chance."""

import numpy as np


def allowance(*, n_runs, share):
    """Three standard errors of the share."""
    return 3 * np.sqrt(share * (1 - share) / n_runs)
