"""Array types and a compressed sparse row matrix. Importing scipy.sparse costs as much as solving a small model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Bools = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def ints(values: ArrayLike) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


def offsets(lengths: ArrayLike) -> Ints:
    return ints(np.concatenate(([0], np.cumsum(lengths))))


@dataclass(frozen=True, eq=False)
class Csr:
    """Row i holds `data[indptr[i]:indptr[i + 1]]` in the columns `indices[indptr[i]:indptr[i + 1]]`."""

    indptr: Ints
    indices: Ints
    data: Floats

    @staticmethod
    def from_rows(rows: Sequence[Mapping[int, float]]) -> Csr:
        return Csr(
            offsets([len(row) for row in rows]),
            ints([column for row in rows for column in row]),
            floats([value for row in rows for value in row.values()]),
        )

    @staticmethod
    def stack(blocks: Iterable[Csr]) -> Csr:
        parts = [Csr.from_rows([]), *blocks]
        return Csr(
            offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.indices for part in parts]),
            np.concatenate([part.data for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.indptr)

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    def row(self, i: int) -> tuple[Ints, Floats]:
        entries = slice(self.indptr[i], self.indptr[i + 1])
        return self.indices[entries], self.data[entries]

    def terms(self, i: int) -> dict[int, float]:
        columns, values = self.row(i)
        return dict(zip(columns.tolist(), values.tolist(), strict=True))

    def row_sums(self, entries: ArrayLike) -> Floats:
        return floats(np.bincount(self.rows, floats(entries), len(self)))

    def row_maxima(self, entries: Floats) -> Floats:
        """The largest of each row's entries, which must not be negative."""
        maxima = np.zeros(len(self))
        filled = self.lengths > 0
        maxima[filled] = np.maximum.reduceat(entries, self.indptr[:-1][filled])
        return maxima

    def dot(self, x: Floats) -> Floats:
        return self.row_sums(self.data * x[self.indices])

    def transposed_dot(self, y: Floats, columns: int) -> Floats:
        return floats(np.bincount(self.indices, self.data * y[self.rows], columns))

    def take(self, rows: ArrayLike) -> Csr:
        """The rows that a mask or a list of indices selects."""
        chosen = np.asarray(rows)
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else ints(chosen)
        indptr = offsets(self.lengths[chosen])
        entries = np.arange(indptr[-1]) + np.repeat(self.indptr[chosen] - indptr[:-1], self.lengths[chosen])
        return Csr(indptr, self.indices[entries], self.data[entries])

    def transpose(self, columns: int) -> Csr:
        order = np.argsort(self.indices, kind="stable")
        return Csr(offsets(np.bincount(self.indices, minlength=columns)), self.rows[order], self.data[order])
