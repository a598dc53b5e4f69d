import math

import numpy as np
import pytest

from minuet.strategies.tree.nodes import Branch, Node, OpenNodes
from minuet.strategies.tree.pseudocosts import Pseudocosts


def three_nodes(selection):
    nodes = OpenNodes(selection)
    for bound, depth, estimate in ((1.0, 1, 9.0), (2.0, 5, 8.0), (3.0, 2, 4.0)):
        nodes.push(Node(bound, depth, estimate=estimate))
    return nodes


@pytest.mark.parametrize(
    ("selection", "order"), [("best-bound", [1, 2, 3]), ("best-estimate", [3, 2, 1]), ("depth-first", [2, 3, 1])]
)
def test_selection_sets_the_order_and_the_bound_follows(selection, order):
    nodes = three_nodes(selection)
    for k, expected in enumerate(order):
        assert nodes.bound == min(order[k:])
        assert nodes.pop().bound == expected
    assert nodes.pop() is None
    assert nodes.bound == math.inf


def test_pruned_nodes_keep_their_bound():
    nodes = three_nodes("best-bound")
    assert nodes.pop(1.5).bound == 1
    assert nodes.pop(1.5) is None
    assert (len(nodes), nodes.bound) == (0, 2)


def test_a_dive_ends_when_it_has_lost_much_of_the_gap():
    nodes = three_nodes("best-bound")
    assert nodes.worth_plunging(Node(1.5), 11.0, 3)
    assert not nodes.worth_plunging(Node(9.0), 11.0, 3)


def test_pseudocosts_are_gains_per_unit_and_an_untried_column_is_average():
    costs = Pseudocosts(2)
    costs.record(Branch(0, False, 0.0, 0.5), 1.0)
    costs.record(Branch(0, True, 1.0, 0.5), 3.0)
    costs.record(Branch(0, True, 1.0, 0.5), math.inf)
    both = np.array([0, 1])
    assert costs.gains(both, np.ones(2), np.ones(2)).tolist() == [[2, 4], [6, 4]]
    assert costs.observations(both).tolist() == [1, 0]
