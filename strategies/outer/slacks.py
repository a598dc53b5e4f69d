"""Rows that a search can leave out, since a continuous variable that costs nothing can always mend them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from minuet.graph.sparse import Floats, Ints
from minuet.subsolvers.protocols import LinearProblem


class FreeSlacks:
    """`problem` lacks those rows. The variables in `reserved` occur in other rows too, and are no slacks."""

    def __init__(self, problem: LinearProblem, reserved: Ints) -> None:
        rows, n = problem.rows, len(problem.cost)
        has_lower, has_upper = np.isfinite(problem.row_lower)[rows.rows], np.isfinite(problem.row_upper)[rows.rows]
        can_rise = np.bincount(rows.indices, np.where(rows.data > 0, has_upper, has_lower), n) == 0
        can_fall = np.bincount(rows.indices, np.where(rows.data > 0, has_lower, has_upper), n) == 0
        is_slack = (can_rise & np.isinf(problem.upper)) | (can_fall & np.isinf(problem.lower))
        is_slack &= (problem.cost == 0) & ~np.asarray(problem.integer)
        is_slack[reserved] = False
        entries = np.flatnonzero(is_slack[rows.indices] & (rows.data != 0))
        kept = np.bincount(rows.rows[entries], minlength=len(rows)) == 0
        self._whole, self._entries = problem, entries
        self.problem = replace(
            problem, rows=rows.take(kept), row_lower=problem.row_lower[kept], row_upper=problem.row_upper[kept]
        )

    def mend(self, x: Floats) -> Floats:
        """x with each slack as far out as its rows need."""
        if not len(self._entries):
            return x
        whole, rows = self._whole, self._whole.rows
        values = rows.dot(x)
        steps = (np.clip(values, whole.row_lower, whole.row_upper) - values)[rows.rows[self._entries]]
        steps /= rows.data[self._entries]
        up, down = np.zeros(len(x)), np.zeros(len(x))
        np.maximum.at(up, rows.indices[self._entries], steps)
        np.minimum.at(down, rows.indices[self._entries], steps)
        return x + up + down
