"""Pseudocosts: by how much branching on a column has raised the bound, per unit of distance, down and up."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.sparse import Floats, Ints
from minuet.strategies.tree.nodes import Branch


class Pseudocosts:
    """The arrays have a row for the way down and one for the way up."""

    def __init__(self, columns: int) -> None:
        self.totals = np.zeros((2, columns))
        self.counts = np.zeros((2, columns))

    def record(self, branch: Branch, gain: float) -> None:
        if math.isfinite(gain) and branch.distance > 0:
            place = int(branch.up), branch.column
            self.totals[place] += max(gain, 0.0) / branch.distance
            self.counts[place] += 1

    def observations(self, columns: Ints) -> Floats:
        """How often each column has been tried in the rarer of its two directions."""
        return self.counts[:, columns].min(axis=0)

    def gains(self, columns: Ints, down: Floats, up: Floats) -> Floats:
        """The expected gains for these distances. A column that was never tried counts as an average one."""
        counts = self.counts[:, columns]
        average = self.totals.sum() / self.counts.sum() if self.counts.any() else 1.0
        return np.where(counts > 0, self.totals[:, columns] / np.maximum(counts, 1), average) * np.array([down, up])


def score(down: Floats, up: Floats, floor: float = 1e-6) -> Floats:
    """The product rule: a good branching raises both children's bounds."""
    return np.maximum(down, floor) * np.maximum(up, floor)
