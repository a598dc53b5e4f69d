"""What an LP, a MIP and an NLP engine must do. Every problem is minimised.

Duals have one sign convention: the gradient of the objective equals `duals . rows + reduced_costs`. A row or a variable
that is held at its lower side has a positive value, and one at its upper side a negative one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

from minuet.graph.sparse import Bools, Csr, Floats, Ints, floats

NO_CUTS = Csr.from_rows([]), floats([])


class Outcome(Enum):
    OPTIMAL = "optimal"  # for a MIP within the requested gap, for an NLP locally
    INFEASIBLE = "infeasible"  # for a MIP also: nothing below the cutoff. For an NLP only locally, which proves nothing
    UNBOUNDED = "unbounded"  # or perhaps infeasible: either way, there is no bound
    LIMIT = "limit"  # time, iterations, nodes or an interrupt
    ERROR = "error"  # nothing is known


@dataclass(frozen=True, eq=False)
class LinearProblem:
    """Minimise `cost . x + constant` subject to `row_lower <= rows x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Csr
    row_lower: Floats
    row_upper: Floats
    integer: Bools | None = None  # an LP engine ignores it
    constant: float = 0.0


@dataclass(frozen=True)
class Limits:
    """For one call."""

    seconds: float = math.inf
    iterations: int | None = None  # of the simplex method or the NLP solver; nodes for a MIP
    interrupted: Callable[[], bool] | None = None  # polled during the call


@dataclass(frozen=True, eq=False)
class Solution:
    """Of an LP or an NLP. An NLP engine returns its last iterate whatever the outcome."""

    outcome: Outcome
    objective: float = math.nan
    x: Floats | None = None
    duals: Floats | None = None  # for an infeasible LP, a Farkas ray if the engine has one
    reduced_costs: Floats | None = None
    iterations: int = 0


@dataclass(frozen=True, eq=False)
class MipSearch:
    """How to search in one call to a MIP engine."""

    gap: float = 0.0
    absolute_gap: float = 0.0
    cutoff: float = math.inf  # only points below it are wanted
    start: Floats | None = None
    on_point: Callable[[Floats, float], None] | None = None  # told of each improving point and its objective
    on_bound: Callable[[float], None] | None = None  # told of the proven bound from time to time


@dataclass(frozen=True, eq=False)
class MipSolution:
    outcome: Outcome
    objective: float = math.inf
    x: Floats | None = None
    bound: float = -math.inf  # proven whatever the outcome, and never above the cutoff
    pool: list[Floats] = field(default_factory=list)  # every point met, best first
    nodes: int = 0


class LinearSolver(Protocol):
    """Holds one problem, which changes between solves."""

    def set_cost(self, cost: Floats) -> None: ...

    def set_bounds(self, lower: Floats, upper: Floats) -> None: ...

    def add_rows(self, rows: Csr, lower: Floats, upper: Floats) -> None: ...

    def delete_rows(self, rows: Ints) -> None:
        """Remove the rows at these increasing positions. The others keep their order."""


class LpSolver(LinearSolver, Protocol):
    """Each solve starts from the basis of the last."""

    def replace_rows(self, positions: Ints, rows: Csr, lower: Floats, upper: Floats) -> None:
        """Put new rows in the place of old ones, which hand on their status in the basis."""

    def save_basis(self) -> object: ...

    def restore_basis(self, basis: object) -> None:
        """Go back to a basis that was saved with the same number of rows."""

    def solve(self, limits: Limits = ...) -> Solution: ...


class MipSolver(LinearSolver, Protocol):
    def solve(self, limits: Limits = ..., search: MipSearch = ...) -> MipSolution: ...


class LazyRows(Protocol):
    """The rest of a MIP, which its owner hands out as cuts `rows . x <= upper` during the search.

    The owner keeps the points. The search only prunes by the owner's cutoff, and accepts no point of its own accord.
    """

    columns: Ints  # the entries of x that `separate` reads
    blocks_rising: Bools  # the variables that may have a positive coefficient in a cut...
    blocks_falling: Bools  # ...and a negative one

    def cutoff(self) -> float: ...

    def separate(self, x: Floats, depth: int) -> tuple[Csr, Floats]:
        """Cuts at a fractional point."""

    def refine(self, x: Floats) -> tuple[Csr, Floats]:
        """Cuts at an integral point that cost little. A search may ask for these until there are none."""

    def enforce(self, x: Floats) -> tuple[Csr, Floats]:
        """Cuts at an integral point. If x survives them the search branches, or drops x when all integers are fixed."""

    def dropped(self, x: Floats, bound: float) -> None:
        """The search has left out the integers of x, on which it had this bound."""

    def suggest(self, x: Floats) -> None:
        """A heuristic has found a point that meets the cuts so far."""

    def next_point(self) -> Floats | None:
        """A new best point, for the search's own heuristics."""

    def progress(self, bound: float, nodes: int) -> None: ...


class NlpSolver(Protocol):
    """Built once for a `Model`. It ignores integrality, minimises `model.sense * objective`, and reports that."""

    def solve(self, start: Floats, lower: Floats, upper: Floats, limits: Limits = ...) -> Solution: ...
