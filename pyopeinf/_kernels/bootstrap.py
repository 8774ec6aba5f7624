"""The plug-in optimum of reweighted counts."""

from pyopeinf._arrays import Floats
from pyopeinf._kernels.jit import buffer_kernel
from pyopeinf._kernels.linear import dot
from pyopeinf._kernels.sequential import Workspace, solve_both
from pyopeinf._kernels.structs import COUNT, REWARD, Settings


@buffer_kernel
def plug_in_optima(totals: Floats, settings: Settings, work: Workspace, out: Floats) -> bool:
    """Fill out, of shape (draws, 2), with each draw's optimal value and optimal improvement.

    A row of `totals` holds a draw's edge counts, then its reward sums, then its first states.
    """
    counts = work.counts
    n_edges = len(counts.edges)
    for draw in range(len(totals)):
        for edge in range(n_edges):
            counts.edges[edge, COUNT] = totals[draw, edge]
            counts.edges[edge, REWARD] = totals[draw, n_edges + edge]
        for s in range(len(counts.first)):
            counts.first[s] = totals[draw, 2 * n_edges + s]
        if not solve_both(settings, work):
            return False
        out[draw, 0] = dot(work.model.start, work.target.value)
        out[draw, 1] = out[draw, 0] - dot(work.model.start, work.baseline.value)
    return True
