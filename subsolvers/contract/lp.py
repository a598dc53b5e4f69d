"""The contract of `LpSolver`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from minuet.graph.sparse import floats, ints
from minuet.subsolvers.contract.base import INF, Contract, block, linear, near, needs
from minuet.subsolvers.protocols import Limits, LinearProblem, Outcome

# The optimum (3, 1) is where both rows are at their upper sides.
SMALL = linear([-3, -2], 0, 10, (-INF, [1, 1], 4), (-INF, [2, 1], 7), constant=5.0)


def _packing() -> LinearProblem:
    random = np.random.default_rng(1)
    rows = [(-INF, row, 10.0) for row in random.uniform(0, 1, (30, 40)).tolist()]
    return linear((-random.uniform(1, 1.2, 40)).tolist(), 0, INF, *rows)


class LpContract(Contract):
    kind = "lp"
    warm_starts: ClassVar[bool] = True

    def test_optimum_with_a_constant_and_no_output(self, capfd: Any) -> None:
        found = self.build(SMALL).solve()
        assert (found.outcome, found.objective, found.x) == (Outcome.OPTIMAL, near(-6), near([3, 1]))
        assert capfd.readouterr() == ("", "")

    def test_signs_of_duals(self) -> None:
        rows = (1, [1, 0, 0, 0, 0], INF), (-9, [0, 2, 0, 0, 0], 4), (3, [0, 0, 1, 0, 0], 3)
        found = self.build(linear([2, -3, -5, 7, -1], 0, 10, *rows)).solve()
        assert (found.duals, found.reduced_costs) == (near([2, -1.5, -5]), near([0, 0, 0, 7, -1]))

    def test_integrality_is_ignored(self) -> None:
        assert self.build(linear([-1], 0, 9, (-INF, [2], 3), integer=True)).solve().objective == near(-1.5)

    def test_no_rows(self) -> None:
        assert self.build(linear([1, -1], -2, 3)).solve().objective == near(-5)

    def test_infeasible_with_a_valid_ray_if_any(self) -> None:
        found = self.build(linear([1, 1], 0, 10, (5, [1, 1], INF), (-INF, [1, 2], 4))).solve()
        assert found.outcome == Outcome.INFEASIBLE
        if found.duals is not None:
            a, b = found.duals
            assert a > 0 > b and 5 * a + 4 * b > 10 * (max(a + b, 0) + max(a + 2 * b, 0))

    def test_unbounded(self) -> None:
        assert self.build(linear([-1, -1], 0, INF, (-1, [1, -1], 1))).solve().outcome == Outcome.UNBOUNDED

    def test_new_cost_and_bounds(self) -> None:
        solver = self.build(SMALL)
        solver.solve()
        solver.set_cost(floats([-1, -2]))
        assert solver.solve().x == near([0, 4])
        solver.set_bounds(floats([5, 0]), floats([10, 10]))
        assert solver.solve().outcome == Outcome.INFEASIBLE
        solver.set_bounds(floats([-INF, 0]), floats([INF, 6]))
        assert solver.solve().x == near([-2, 6])

    def test_rows_are_added_deleted_and_replaced_in_order(self) -> None:
        solver = self.build(SMALL)
        solver.solve()
        solver.add_rows(*block((-INF, [1, 0], 1), (-INF, [0, 1], 2)))
        assert solver.solve().duals == near([0, 0, -3, -2])
        solver.delete_rows(ints([0]))
        assert solver.solve().duals == near([0, -3, -2])
        solver.replace_rows(ints([1]), *block((-INF, [1, 0], 9)))
        found = solver.solve()
        assert (found.x, found.duals) == (near([2.5, 2]), near([-1.5, 0, -0.5]))

    @needs("warm_starts")
    def test_warm_start_and_saved_basis(self) -> None:
        problem = _packing()
        solver = self.build(problem)
        cold, basis = solver.solve(), solver.save_basis()
        assert cold.iterations > 0 == solver.solve().iterations
        solver.set_cost(problem.cost[::-1].copy())
        assert solver.solve().objective != near(cold.objective)
        solver.set_cost(problem.cost)
        solver.restore_basis(basis)
        warm = solver.solve()
        assert (warm.objective, warm.iterations) == (near(cold.objective), 0)

    @needs("counts")
    def test_iteration_limit(self) -> None:
        assert self.build(_packing()).solve(Limits(iterations=1)).outcome == Outcome.LIMIT

    def test_time_limit_and_interrupt_hold_for_one_call(self) -> None:
        solver = self.build(_packing())
        assert solver.solve(Limits(seconds=0.0)).outcome == Outcome.LIMIT
        assert solver.solve(Limits(interrupted=lambda: True)).outcome == Outcome.LIMIT
        assert solver.solve().outcome == Outcome.OPTIMAL
