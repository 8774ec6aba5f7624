"""The distinct (state, action, next state) of a log. Counts are kept by these edges."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import count_outcomes, renumber

_SMALL_LOOKUP, _LARGEST_LOOKUP = 1 << 14, 1 << 20


@dataclass(frozen=True, eq=False)
class Graph:
    """`_kernels.structs` defines cells and edges."""

    edge: Ints  # of each transition
    cell: Ints  # of each edge
    edges: structs.Edges
    merged: structs.Edges  # with all actions as one
    has_terminal: bool
    has_censored: bool
    sums: Floats | None  # `Counts.edges` of all episodes without weights, where they came free


def edge_graph(log: Log) -> Graph:
    n_cells, n_outcomes = log.available.size, log.n_states - UNSEEN
    sums = None
    if n_cells * n_outcomes <= min(_LARGEST_LOOKUP, _SMALL_LOOKUP + log.n_transitions):
        sums, edge = np.zeros((n_cells * n_outcomes, 4)), np.empty(log.n_transitions, np.uint32)
        count_outcomes(log.state, log.action, log.next_state, log.reward, log.available, sums, edge)
        seen = sums[:, structs.COUNT] > 0
        renumber(edge, (seen.cumsum() - seen).astype(np.uint32))
        keys, sums = np.flatnonzero(seen), sums[seen]
    else:
        cells = log.state.astype(np.int64) * log.n_actions + log.action
        keys, inverse = np.unique(cells * n_outcomes + log.next_state - UNSEEN, return_inverse=True)
        edge = inverse.astype(np.uint32)
    cell, next_state = keys // n_outcomes, keys % n_outcomes + UNSEEN
    pointer, successor = np.searchsorted(cell, np.arange(n_cells + 1)), np.maximum(next_state, 0)
    ends, unseen = next_state == TERMINAL, next_state == UNSEEN
    kind = np.where(ends, structs.TERMINATED, np.where(unseen, structs.CENSORED, structs.OBSERVED))
    edges = structs.sparse_edges(pointer, successor, kind, log.n_states)
    merged = edges._replace(pointer=edges.pointer[:: log.n_actions].copy(), complete=False)
    return Graph(edge, cell, edges, merged, bool(ends.any()), bool(unseen.any()), sums)
