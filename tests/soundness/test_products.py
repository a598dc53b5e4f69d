"""Models with enough products for every family of cuts, whose optimum is at one of a few thousand points."""

import itertools

import numpy as np
import pytest
from known_optimum import carry

import minuet


def polynomial(seed):
    """A model, and its best point. Its continuous variables are in no row and no square, so they end on a bound."""
    random, m = np.random.default_rng(seed), minuet.ModelBuilder()
    ranges = [(0, 1)] * 6 + [(-1, 2), (0, 3)] + [tuple(np.sort(random.uniform(-2, 3, 2))) for _ in range(3)]
    x = [m.variable(None, *ends, integer=j < 8) for j, ends in enumerate(ranges)]
    axes = [range(ends[0], ends[1] + 1) if j < 8 else ends for j, ends in enumerate(ranges)]
    points = np.array(list(itertools.product(*axes)), dtype=float).T
    hidden = random.integers(points.shape[1])

    def function(count, size, degrees):
        body, values = m.constant(0), np.zeros(points.shape[1])
        for _ in range(count):
            chosen, weight = (
                random.choice(size, random.choice(degrees), replace=size == 8),
                float(random.integers(-9, 9)),
            )
            body.add(np.prod([x[j] for j in chosen]), weight)
            values += weight * points[chosen].prod(axis=0)
        return body, values

    m.constraint(m.sum(x[:4]), *[points[:4, hidden].sum()] * 2)
    feasible = points[:4].sum(axis=0) == points[:4, hidden].sum()
    for degrees in ([1], [1, 2, 2]):
        body, values = function(8, 8, degrees)
        m.constraint(body, upper=values[hidden] + 2)
        feasible &= values <= values[hidden] + 2
    (first, a), (second, b) = function(45, 11, [1, 2, 2, 2, 2, 2 + seed % 2]), function(10, 8, [2])
    m.objective(first + second)
    return m.build(), points[:, np.where(feasible, a + b, np.inf).argmin()]


@pytest.mark.parametrize("seed", range(12))
def test_spatial_keeps_and_proves_the_enumerated_optimum(seed):
    model, best = polynomial(seed)
    assert carry(model, best, nodes=40)
    result = minuet.solve(model, strategy="spatial", workers=1, duals=False, spatial={"heuristics": {"share": 0}})
    assert (result.status, result.objective) == ("optimal", pytest.approx(model.objective(best), rel=1e-4))
