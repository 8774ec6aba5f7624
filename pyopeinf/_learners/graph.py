"""The distinct transitions of a log, so that counts stay sparse."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._kernels import structs
from pyopeinf._kernels.counts import mark_edges, renumber

_LARGEST_LOOKUP = 1 << 20


@dataclass(frozen=True, eq=False)
class Graph:
    """See `_kernels.structs` for cells and edges."""

    edge: Ints  # of each transition
    cell: Ints  # of each edge
    edges: structs.Edges
    merged: structs.Edges  # with all actions as one
    has_terminal: bool
    has_unfollowed: bool


def edge_graph(log: Log) -> Graph:
    if "graph" not in log.cache:
        log.cache["graph"] = _build(log)
    return log.cache["graph"]


def _build(log: Log) -> Graph:
    n_cells, n_outcomes = log.available.size, log.n_states - UNSEEN
    if n_cells * n_outcomes <= _LARGEST_LOOKUP:
        seen = np.zeros(n_cells * n_outcomes, dtype=np.bool_)
        edge = np.empty(log.n_transitions, dtype=np.uint32)
        mark_edges(log.state, log.action, log.next_state, log.available, seen, edge)
        renumber(edge, (np.cumsum(seen) - seen).astype(np.uint32))
        keys = np.flatnonzero(seen)
    else:
        cells = log.state.astype(np.int64) * log.n_actions + log.action
        keys, inverse = np.unique(cells * n_outcomes + log.next_state - UNSEEN, return_inverse=True)
        edge = inverse.astype(np.uint32)
    cell, next_state = keys // n_outcomes, keys % n_outcomes + UNSEEN
    pointer, successor = np.searchsorted(cell, np.arange(n_cells + 1)), np.maximum(next_state, 0)
    ends, unseen = next_state == TERMINAL, next_state == UNSEEN
    kind = np.where(ends, structs.ENDED, np.where(unseen, structs.UNFOLLOWED, structs.FOLLOWED))
    edges = structs.sparse_edges(pointer, successor, kind, log.n_states)
    merged = edges._replace(pointer=edges.pointer[:: log.n_actions].copy(), complete=False)
    return Graph(edge, cell, edges, merged, bool(ends.any()), bool(unseen.any()))
