"""Backward induction in a table, for a sum of so many rewards."""

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._kernels.bellman import back_up, make_greedy
from pyopeinf._kernels.chain import dot
from pyopeinf._kernels.jit import kernel
from pyopeinf._kernels.structs import Dynamics, Evaluation


@kernel
def induce(
    dynamics: Dynamics, policy: Floats, gamma: float, through_prior: Floats, v: Floats, q: Floats
) -> None:
    """Fill q, (H, S, A), with the policy's Q after 0, 1, ... steps. `v`, (S), starts at 0."""
    for h in range(len(q) - 1, -1, -1):
        back_up(dynamics, gamma, through_prior, v, q[h])
        for s in range(len(policy)):
            v[s] = dot(policy[s], q[h, s])


@kernel
def iterate_values(
    dynamics: Dynamics,
    allowed: Bools,
    n_steps: int,
    gamma: float,
    through_prior: Floats,
    out: Evaluation,
) -> None:
    """Fill `out`, which starts at 0, for the best sum of n_steps rewards."""
    for _ in range(n_steps):
        back_up(dynamics, gamma, through_prior, out.value, out.q)
        make_greedy(allowed, np.bool_(False), out)
        for s in range(len(allowed)):
            out.value[s] = dot(out.policy[s], out.q[s])
