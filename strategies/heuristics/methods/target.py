"""Search only for a point at which every term of the objective has its least value, if the bound still allows that.

Under a cutoff just above that value, propagation turns each term into an equation. Those of a sum of squares are often
linear, and much easier to meet than the sum is to minimise.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from minuet.graph.model.ranges import activity_bounds
from minuet.graph.sparse import Csr
from minuet.strategies.heuristics.subproblem import search_within
from minuet.strategies.heuristics.workspace import Request, Workspace
from minuet.strategies.search.options import Reductions, TreeOptions

TREE = TreeOptions(symmetry=False, reductions=Reductions(obbt=False))
FEWEST_TERMS = 2  # that are nonlinear; one alone is pinned no better than the objective itself


class Method:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._has_run = workspace, False

    @cached_property
    def _least(self) -> float:
        model, box = self.workspace.model, self.workspace.root
        if np.count_nonzero(model.cost[model.variable_count :]) < FEWEST_TERMS:
            return -np.inf
        (least,), _ = activity_bounds(Csr.from_rows([model.objective_terms]), box.lower, box.upper)
        return float(least) + model.constant

    def applies(self, request: Request) -> bool:
        """Without integers a local solve does as well. A worker knows no bound, and leaves it to the first search."""
        ledger = self.workspace.ledger
        is_due = not self._has_run and request.x is not None and len(self.workspace.integers) > 0 and bool(ledger.pool)
        return is_due and -np.inf < min(self._least, ledger.bound) and ledger.bound <= self._target

    def run(self, request: Request) -> None:
        model, self._has_run = self.workspace.model, True
        self.workspace.extend(self.workspace.effort.root)  # unlike a neighbourhood, it has the whole model's size
        search_within(self.workspace, model.lower, model.upper, self._target, TREE)

    @property
    def _target(self) -> float:
        return self._least + self.workspace.ledger.tolerance(self._least)
