import math
import pickle

import numpy as np
import pytest

from minuet.strategies.search.pseudocosts import Pseudocosts
from minuet.strategies.search.queue import OpenNode, Queue


def three_nodes(selection):
    nodes = [OpenNode(b"", None, *each) for each in ((1, 1.0, 9.0), (5, 2.0, 8.0), (2, 3.0, 4.0))]
    return Queue(selection, pickle.loads(pickle.dumps(nodes)))


@pytest.mark.parametrize(
    ("selection", "order"), [("best-bound", [1, 2, 3]), ("best-estimate", [3, 2, 1]), ("depth-first", [2, 3, 1])]
)
def test_selection_sets_the_order_and_the_bound_follows(selection, order):
    nodes = three_nodes(selection)
    for k, expected in enumerate(order):
        assert nodes.bound == min(order[k:])
        assert nodes.pop(math.inf).bound == expected
    assert nodes.pop(math.inf) is None
    assert nodes.bound == math.inf


def test_pruned_nodes_keep_their_bound():
    nodes = three_nodes("best-bound")
    assert nodes.pop(1.5).bound == 1
    assert nodes.pop(1.5) is None
    assert (len(nodes), nodes.bound) == (0, 2)


@pytest.mark.parametrize("selection", ["best-bound", "best-estimate"])
def test_dealing_takes_every_other_of_the_next_nodes_and_keeps_the_rest_in_order(selection):
    bounds, estimates = (np.random.default_rng(seed).permutation(200).tolist() for seed in (0, 1))
    queue = Queue(selection, [OpenNode(b"", None, 1, *each) for each in zip(bounds, estimates, strict=True)])
    order = sorted(bounds) if selection == "best-bound" else [bounds[k] for k in np.argsort(estimates)]
    (dealt,) = queue.deal(2, 30)
    assert [node.bound for node in dealt] == order[1:60:2]
    left = order[:60:2] + order[60:]
    for k, expected in enumerate(left):
        assert (queue.bound, queue.pop(math.inf).bound) == (min(left[k:]), expected)


def test_pseudocosts_are_gains_per_unit_and_an_untried_column_is_an_average_one_of_its_kind():
    def branch(column, up, distance):
        return {"column": column, "up": up, "value": 0.0, "distance": distance}

    costs = Pseudocosts(np.array([True, True, False, False]))
    costs.record(branch(0, False, 0.5), 1.0, False, 0.0)
    costs.record(branch(0, True, 0.5), 3.0, False, 0.0)
    assert [costs.expected(branch(j, up, 1.0)) for up in (False, True) for j in (0, 1)] == [2, 4, 6, 4]
    assert costs.expected(branch(3, True, 1.0)) == 4
    costs.record(branch(2, True, 1.0), 0.25, False, 0.0)
    assert [costs.expected(branch(j, True, 1.0)) for j in (1, 3)] == [4, 0.25]
