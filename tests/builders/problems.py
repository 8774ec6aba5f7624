"""The package's own problem, posed as a method of the NumPy reference describes it."""

import numpy as np

from pyopeinf._data.policies.read import policy_table
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem

DISTRIBUTIONS = ("empirical", "pooled", "stationary")


def pose(data, method):
    named = isinstance(method.start, str)
    return Problem(
        data._log,
        data._labels,
        method.gamma,
        method.discounted,
        start=("first", "pooled").index(method.start) if named else structs.GIVEN,
        given_start=np.empty(0) if named else method.start,
        state_distribution=DISTRIBUTIONS.index(method.distribution),
    )


def policy_of(data, policy):
    """A policy in any form, as its table."""
    return policy_table(data._labels, data._log.available, policy)


def by_either_path(training, policy, episodes):
    """Return the sums of the fused pass and those of the row kernel, once they prove equal."""
    assert training.can.fused is not None
    sums = [training.unit_sums([one], episodes) for one in (policy, training.evaluate(policy))]
    np.testing.assert_allclose(*sums, rtol=1e-6, atol=1e-7)
    return sums
