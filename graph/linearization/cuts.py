"""Valid gradient cuts for those parts of any model that are provably convex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from minuet.graph.convexity.proofs import Convexity, classify
from minuet.graph.linearization.linearizer import Linearizer
from minuet.graph.model import Model
from minuet.graph.reductions.extended.formulation import extend
from minuet.graph.sparse import Csr, Floats, Ints, ints
from minuet.graph.tolerances import FEASIBILITY


@dataclass(frozen=True, eq=False)
class Cuts:
    """`rows . x <= upper`."""

    rows: Csr
    upper: Floats
    origin: Ints  # for each cut, the position of its row among those of the `Linearizer`
    violation: Floats  # at the point that it was made for

    def __len__(self) -> int:
        return len(self.upper)

    def take(self, chosen: ArrayLike) -> Cuts:
        """By a mask or by positions."""
        chosen = np.asarray(chosen)
        return Cuts(self.rows.take(chosen), self.upper[chosen], self.origin[chosen], self.violation[chosen])

    @staticmethod
    def stack(parts: list[Cuts]) -> Cuts:
        return Cuts(
            Csr.stack(part.rows for part in parts),
            np.concatenate([np.zeros(0), *(part.upper for part in parts)]),
            np.concatenate([ints([]), *(part.origin for part in parts)]),
            np.concatenate([np.zeros(0), *(part.violation for part in parts)]),
        )


class ConvexCuts:
    """Cuts over the nodes of a minimised model, which hold at all its feasible points within its bounds.

        cuts = ConvexCuts(model).separate(values)  # cuts.rows . values > cuts.upper

    `values` has an entry for each node, such as the solution of a relaxation. A row's cut has variables only. The cut
    of a convex objective says that `cost . values` is above its tangent. Where the user's word was taken for convexity,
    `convexity.assumed` is set. Rows with fewer than `smallest` nonlinear variables are left to the caller.
    """

    def __init__(self, model: Model, convexity: Convexity | None = None, smallest: int = 1) -> None:
        self.convexity = convexity or classify(model)
        extended = extend(model, self.convexity, split=False)
        self._variables = model.variable_count
        convex = extended.model.nonlinear_rows.copy()
        convex[extended.unproved] = False
        self._linearizer = Linearizer(extended.model, np.flatnonzero(convex), convex[convex])
        self._rows = ints(np.flatnonzero(self._linearizer.support.lengths >= smallest))
        # The variable that stands for the objective's terms, in the model's own nodes.
        self._epigraph = model.cost.copy()
        self._epigraph[: self._variables] -= extended.model.cost[: self._variables]
        self._has_objective = extended.model.variable_count > self._variables
        self._offset = model.constant - extended.model.constant

    def __len__(self) -> int:
        """How many rows can give cuts."""
        return len(self._rows)

    def separate(self, values: Floats, least: float = FEASIBILITY) -> Cuts:
        """The cuts that `values` violates by more than `least`."""
        n = self._variables
        if not self._has_objective:
            return Cuts(*self._linearizer.cuts(values, self._rows, least))
        x = np.append(values[:n], self._epigraph @ values[: len(self._epigraph)] + self._offset)
        cuts = Cuts(*self._linearizer.cuts(x, self._rows, least))
        if not (cuts.rows.indices == n).any():
            return cuts
        rows, upper = [cuts.rows.terms(k) for k in range(len(cuts))], cuts.upper.copy()
        for k, row in enumerate(rows):
            if weight := row.pop(n, 0.0):
                upper[k] -= weight * self._offset
                for node in np.flatnonzero(self._epigraph).tolist():
                    row[node] = row.get(node, 0.0) + weight * self._epigraph[node]
        return Cuts(Csr.from_rows(rows), upper, cuts.origin, cuts.violation)
