"""The start law, from the training episodes."""

from pyopeinf._arrays import Ints
from pyopeinf._kernels.jit import buffer_kernel
from pyopeinf._kernels.model import normalize, total
from pyopeinf._kernels.structs import COUNT, FIRST, Counts, Start


@buffer_kernel
def fit_start(pointer: Ints, counts: Counts, start: Start) -> None:
    """Fill start.law and start.pull.

    A group's probability is split by its visits. That split is estimated, so each visit to state s
    adds to the score (V(s) - the group's mean V) * the group's probability / its visits per
    episode. Those are the training episodes' visits: an episode's own may depend on its outcomes.
    """
    n_states, law = len(start.law), start.law
    if not len(start.group):
        for s in range(n_states):
            law[s] = counts.first[s] if start.kind == FIRST else start.given[s]
        normalize(law)
        return
    n_actions, n_episodes = (len(pointer) - 1) // n_states, total(counts.first)
    for s in range(n_states):
        start.group_visits[s] = law[s] = 0.0
    for s in range(n_states):
        for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
            law[s] += counts.edges[edge, COUNT]
        start.group_visits[start.group[s]] += law[s]
    for s in range(n_states):
        share, visits = start.group_share[start.group[s]], start.group_visits[start.group[s]]
        law[s] = share * law[s] / visits if visits > 0.0 else start.given[s]
        start.pull[s] = share * n_episodes / visits if visits > 0.0 else 0.0
