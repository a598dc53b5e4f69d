"""Our tree against HiGHS, on MIPs that make its cuts, conflicts and heuristics work."""

import numpy as np
import pytest

from minuet.graph.sparse import Csr
from minuet.subsolvers.protocols import Limits, LinearProblem, MipSearch, Outcome
from minuet.subsolvers.toolbox import Toolbox


def random_mip(seed):
    """Sparse rows around a hidden point, over binaries, general integers, and flows that binaries switch on."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(12, 36), rng.integers(6, 20)
    integer = np.arange(n) < 2 * n // 3
    lower, upper = np.where(rng.random(n) < 0.2, -3.0, 0.0), rng.choice([1.0, 1.0, 6.0], n)
    hidden = np.where(integer, np.round(point := rng.uniform(lower, upper)), point)
    matrix = np.round(rng.normal(1, 6, (m, n)), seed % 3) * (rng.random((m, n)) < 0.35)
    values = matrix @ hidden + (seed % 7 == 0) * rng.normal(0, 4, m)
    row_lower = np.where(rng.random(m) < 0.15, values, -np.inf)
    row_upper = np.where(np.isinf(row_lower), values + rng.uniform(0, 3, m), values)
    rows = [{j: row[j] for j in np.flatnonzero(row).tolist()} for row in matrix]
    switches = np.flatnonzero(integer & (hidden == 1))
    rows += [{int(x): 1.0, int(z): -50.0} for x, z in zip(np.flatnonzero(~integer), switches, strict=False)]
    row_lower, row_upper = (
        np.append(row_lower, [-np.inf] * (len(rows) - m)),
        np.append(row_upper, [0] * (len(rows) - m)),
    )
    cost = np.round(rng.normal(0, 10, n)) * (integer | (seed % 2 == 0))
    return LinearProblem(cost, lower, upper, Csr.from_rows(rows), row_lower, row_upper, integer, 0.25)


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_it_agrees_with_highs(first):
    outcomes = set()
    for seed in range(first, first + 30):
        problem = random_mip(seed)
        ours = Toolbox().build("mip", "simplex", problem, {}).solve()
        theirs = Toolbox().build("mip", "highs", problem, {}).solve(search=MipSearch())
        assert (ours.outcome, ours.objective) == (theirs.outcome, pytest.approx(theirs.objective, abs=1e-4)), seed
        assert ours.bound <= theirs.objective + 1e-4
        outcomes.add(ours.outcome)
    assert Outcome.OPTIMAL in outcomes


@pytest.mark.parametrize("seed", range(4))
def test_a_long_search_with_both_trees_and_neighbourhoods_is_exact(seed):
    """Three knapsacks whose profits follow the weights, against every subset by halves."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(300, 1000, (3, 22)).astype(float)
    cost, room = -weights.sum(axis=0) - rng.uniform(0, 30, 22), np.floor(weights.sum(axis=1) / 2)
    rows = Csr.from_rows([dict(enumerate(row.tolist())) for row in weights])
    problem = LinearProblem(cost, np.zeros(22), np.ones(22), rows, np.full(3, -np.inf), room, np.ones(22, dtype=bool))
    half = (np.arange(2**11)[:, None] >> np.arange(11)) & 1
    fits = np.logical_and.reduce(
        [np.add.outer(half @ w[:11], half @ w[11:]) <= r for w, r in zip(weights, room, strict=True)]
    )
    best = np.add.outer(half @ cost[:11], half @ cost[11:])[fits].min()
    found = Toolbox().build("mip", "simplex", problem, {}).solve(Limits(60))
    assert found.nodes > 1000 and (found.objective, found.bound) == pytest.approx((best, best))
