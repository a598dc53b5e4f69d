"""An objective that moves in steps lets bounds be rounded up."""

import pytest

import minuet
from minuet.graph.structure.granularity import objective_step
from minuet.strategies.ledger import Goal


def model(objective):
    m = minuet.ModelBuilder()
    a, b = (m.variable(name, 0, 9, integer=True) for name in "ab")
    x = m.variable("x", 0, 1)
    m.constraint(a * b + x, lower=8.5)
    m.objective(objective(a, b, x))
    return m.build()


@pytest.mark.parametrize(
    ("objective", "step"),
    [
        (lambda a, b, x: 6 * a + 4 * a * b + 0.37, 2.0),
        (lambda a, b, x: 0.25 * a**2 - 0.1 * b, 0.05),
        (lambda a, b, x: a + 2**0.5 * b, 0.0),
        (lambda a, b, x: a + x, 0.0),
        (lambda a, b, x: a + b * x, 0.0),
        (lambda a, b, x: a + b**0.5, 0.0),
    ],
)
def test_the_step(objective, step):
    assert objective_step(model(objective)) == pytest.approx(step)


def test_rounding_allows_for_the_error_of_a_bound():
    goal = Goal(step=2.0, origin=0.5)
    assert [goal.round_up(value) for value in (2.4, 2.5 + 1e-7, 2.6, -3.0)] == pytest.approx([2.5, 2.5, 4.5, -1.5])
    assert 2.5 < goal.just_above_next(4.5) < 2.6
    assert goal.round_up(goal.just_above_next(4.5)) == 4.5


@pytest.mark.parametrize("strategy", ["spatial", "scip"])
def test_the_bound_meets_the_optimum_exactly(strategy):
    result = minuet.solve(model(lambda a, b, x: 3 * a + 6 * b + 0.5), strategy=strategy, workers=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 24.5, 24.5)
