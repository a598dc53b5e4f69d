"""The contract of `MipSolver`."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from minuet.graph.sparse import floats, ints
from minuet.subsolvers.contract.base import INF, Contract, block, linear, near, needs
from minuet.subsolvers.protocols import Limits, LinearProblem, MipSearch, Outcome

# The optimum is -21 + 100 at (0, 1, 1, 1), and that of the relaxation is -22 + 100.
KNAPSACK = linear([-8, -11, -6, -4], 0, 1, (-INF, [5, 7, 4, 3], 14), integer=True, constant=100.0)


def market_split(rows: int = 6) -> LinearProblem:
    """No search finishes this one in hours."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, 10 * rows - 10))
    sides = [(-INF, row, sum(row) // 2) for row in weights.tolist()]
    return linear((-weights.sum(axis=0)).tolist(), 0, 1, *sides, integer=True)


class MipContract(Contract):
    kind = "mip"

    def test_optimum_with_a_constant_and_no_output(self, capfd: Any) -> None:
        heard: list[float] = []
        found = self.build(KNAPSACK).solve(search=MipSearch(on_point=lambda x, value: heard.append(value)))
        assert (found.outcome, found.objective, found.bound) == (Outcome.OPTIMAL, near(79), near(79))
        assert found.x == near([0, 1, 1, 1]) and found.pool[0] == near(found.x)
        assert heard == sorted(heard, reverse=True) and heard[-1] == near(79)
        assert capfd.readouterr() == ("", "")

    def test_general_and_negative_integers(self) -> None:
        assert self.build(linear([1], -INF, INF, (-2469, [2], INF), integer=True)).solve().x == near([-1234])

    def test_no_integers(self) -> None:
        found = self.build(linear([-1], 0, 9, (-INF, [2], 3))).solve(search=MipSearch(cutoff=0.0))
        assert (found.outcome, found.objective, found.bound) == (Outcome.OPTIMAL, near(-1.5), near(-1.5))

    def test_infeasible(self) -> None:
        found = self.build(linear([1, 1], 0, 5, (7, [2, 2], 7), integer=True)).solve()
        assert (found.outcome, found.bound, found.x) == (Outcome.INFEASIBLE, INF, None)

    def test_unbounded(self) -> None:
        found = self.build(linear([-1, -1], 0, INF, (-1, [1, -1], 1), integer=True)).solve()
        assert (found.outcome, found.bound) == (Outcome.UNBOUNDED, -INF)

    def test_cutoff_holds_for_one_call(self) -> None:
        solver = self.build(KNAPSACK)
        found = solver.solve(search=MipSearch(cutoff=78.5, start=floats([0, 1, 1, 1])))
        assert (found.outcome, found.bound, found.x) == (Outcome.INFEASIBLE, near(78.5), None)
        assert solver.solve(search=MipSearch(cutoff=79.5)).objective == near(79)

    def test_a_start_is_only_a_hint(self) -> None:
        for start in ([1, 0, 0, 0], [1, 1, 1, 1]):
            assert self.build(KNAPSACK).solve(search=MipSearch(start=floats(start))).objective == near(79)

    def test_changes(self) -> None:
        solver = self.build(KNAPSACK)
        solver.solve()
        solver.add_rows(*block((-INF, [0, 1, 1, 1], 2)))
        assert solver.solve().objective == near(81)
        solver.delete_rows(ints([0]))
        solver.set_cost(floats([-1, -2, -3, -4]))
        solver.set_bounds(floats([0, 0, 0, 0]), floats([3, 1, 1, 1]))
        assert solver.solve().objective == near(90)

    def test_a_gap_ends_a_hard_search(self) -> None:
        found = self.build(market_split()).solve(Limits(seconds=60), MipSearch(gap=0.2))
        assert found.outcome == Outcome.OPTIMAL
        assert found.bound < found.objective <= 0.79 * found.bound

    @needs("counts")
    def test_node_limit(self) -> None:
        found = self.build(market_split()).solve(Limits(seconds=60, iterations=5))
        assert found.outcome == Outcome.LIMIT and found.nodes <= 10 and -INF < found.bound < found.objective

    def test_time_limit(self) -> None:
        found = self.build(market_split()).solve(Limits(seconds=0.2))
        assert found.outcome == Outcome.LIMIT and found.bound < found.objective

    def test_interrupt(self) -> None:
        solver = self.build(market_split())
        end = time.monotonic() + 0.2
        assert solver.solve(Limits(interrupted=lambda: time.monotonic() > end)).outcome == Outcome.LIMIT
