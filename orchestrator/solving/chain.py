"""The models between the user's and the one that a strategy sees, and the way of a point through them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from minuet.graph.model import Model
from minuet.graph.presolve import Presolved, presolve
from minuet.graph.presolve.bounds import reject_crossed_bounds
from minuet.graph.presolve.elimination import Infeasible
from minuet.graph.sparse import Floats


@dataclass(frozen=True)
class Chain:
    original: Model
    presolved: Presolved

    @property
    def plain(self) -> Model:
        """The user's model with plain variables and rows only."""
        return self.original

    def to_plain(self, x: Floats) -> Floats:
        return self.presolved.restore(x)

    def to_original(self, plain: Floats) -> Floats:
        return plain


def prepare(model: Model, simplify: bool = True, keep_solutions: bool = False) -> Chain:
    return Chain(model, presolve(model, keep_solutions) if simplify else _minimised(model))


def _minimised(model: Model) -> Presolved:
    model = replace(model, cost=model.sense * model.cost + 0.0, constant=model.sense * model.constant, maximize=False)
    try:
        reject_crossed_bounds(model)
    except Infeasible as reason:
        return Presolved(model, infeasible=str(reason))
    return Presolved(model)
