"""The matrix of all terms at some logged decisions, which a large log works out in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._jobs.caching import cached_property
from pyopeinf._jobs.threads import stop_if_abandoned
from pyopeinf._records.pooled import Matrix

_PIECE = 8_192  # rows, whose terms stay in the processor's cache
_MOST_KEPT = 4_000_000  # entries of a matrix that is gathered once for all its products


class Source(Protocol):
    @property
    def term(self) -> Ints: ...
    def dense_at(self, places: Ints, wanted: Bools | None = None) -> Floats: ...


@dataclass(frozen=True, eq=False)
class LoggedMatrix:
    """It answers as a `Matrix` does. `places` are those of its rows in the design."""

    codes: Ints
    table: Floats
    places: Ints
    design: Source

    def times(self, coefficients: Floats) -> Floats:
        if self._whole is not None:
            return self._whole.times(coefficients)
        term, width = self.design.term, self.table.shape[1]
        wanted = np.zeros(term[-1] + 1, np.bool_)
        wanted[term[: coefficients.shape[1]][coefficients.any(axis=0)]] = True
        wanted[term[:width]] = True
        needed = coefficients[:, wanted[term[: coefficients.shape[1]]]]
        return np.hstack([piece.times(needed) for _, piece in self.pieces(wanted)])

    def sums(self, weights: Floats) -> Floats:
        return np.sum([piece.sums(weights[:, rows]) for rows, piece in self.pieces()], axis=0)

    def entry(self, j: int) -> Floats:
        if self._whole is not None:
            return self._whole.entry(j)
        return self.times(1.0 * (np.arange(len(self.design.term)) == j)[None])[0]

    def rows(self, rows: Any) -> "LoggedMatrix":
        return replace(self, codes=self.codes[rows], places=self.places[rows])

    def pieces(self, wanted: Bools | None = None) -> Iterator[tuple[slice, Matrix]]:
        """Yield runs of rows, perhaps with only the wanted terms."""
        if self._whole is not None and wanted is None:
            yield slice(None), self._whole
            return
        for first in range(0, len(self.codes), _PIECE):
            stop_if_abandoned()
            rows = slice(first, first + _PIECE)
            dense = self.design.dense_at(self.places[rows], wanted)
            yield rows, Matrix(self.codes[rows], self.table, dense)

    @cached_property
    def _whole(self) -> Matrix | None:
        if len(self.codes) * (len(self.design.term) - self.table.shape[1]) > _MOST_KEPT:
            return None
        return Matrix(self.codes, self.table, self.design.dense_at(self.places))
