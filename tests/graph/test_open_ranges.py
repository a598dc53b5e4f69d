import pytest

from minuet.graph.builder import ModelBuilder
from minuet.graph.propagation import node_bounds


def test_a_lower_bound_rises_where_there_is_no_upper_one():
    m = ModelBuilder()
    x, y = m.variable("x", 0), m.variable("y", 0, 1)
    m.constraint(x + y, lower=6)
    assert node_bounds(m.build())[0][0] == pytest.approx(5)


def test_a_bound_on_a_free_variable_is_passed_on():
    m = ModelBuilder()
    x, y = m.variable("x"), m.variable("y")
    m.constraint(y - x, upper=0)
    m.constraint(x, upper=2)
    assert node_bounds(m.build())[1][1] == pytest.approx(2)
