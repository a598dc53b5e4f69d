import itertools

import numpy as np
import pytest
from small_models import solve_by

import minuet
from minuet.graph.model.check import check
from minuet.strategies.heuristics.annealer import Annealer
from minuet.strategies.heuristics.box import Box
from minuet.strategies.heuristics.covers import Covers
from minuet.strategies.heuristics.options import METHODS, HeuristicOptions
from minuet.strategies.heuristics.scheduler import Heuristics
from minuet.strategies.heuristics.slp import Slp
from minuet.strategies.heuristics.tangent import tangent_problem
from minuet.subsolvers.protocols import Outcome
from minuet.subsolvers.toolbox import Toolbox

IMPROVING = {"alternating", "region", "neighbourhood", "flips"}


def plant(integer=False):
    """Two of five units run. Output is flow times yield, so the best are the last two: -2 * 4 * (4 + 5) + 2."""
    m = minuet.ModelBuilder()
    on = [m.binary(f"on{k}") for k in range(5)]
    flow = [m.variable(f"flow{k}", 0, 4, integer=integer) for k in range(5)]
    rate = m.variable("rate", 1, 2, integer=integer)
    for switch, amount in zip(on, flow, strict=True):
        m.constraint(amount - 4 * switch, upper=0)
    m.constraint(m.sum(on), 2, 2)
    m.objective(m.sum(on) - m.sum((k + 1) * amount * rate for k, amount in enumerate(flow)))
    return m.build()


POOR = np.array([1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 1.0])


@pytest.mark.parametrize("off", [(), ("target",)])
def test_a_sum_of_squares_is_brought_to_zero_by_equations(off):
    """Three of twelve ingredients have to give two ratios that the first three give."""

    def run(context):
        model, others = context.model, set(METHODS) - {"target"}
        context.ledger.submit(np.concatenate([np.arange(12) > 8] * 2).astype(float))
        context.ledger.prove(0.0)
        heuristics = Heuristics(context, HeuristicOptions(1.0, (*others, *off)), lambda: 0.0)
        heuristics.run(model.lower, model.lower, model.upper, 20)

    m, contents = minuet.ModelBuilder(), np.random.default_rng(0).uniform(1, 9, (3, 12))
    used, amounts = [m.binary() for _ in range(12)], [m.variable(None, 0, 1) for _ in range(12)]
    for switch, amount in zip(used, amounts, strict=True):
        m.constraint(amount - switch, upper=0)
    m.constraint(m.sum(used), upper=3)
    m.constraint(m.sum(amounts), lower=1)
    base, *totals = (m.sum(c * amount for c, amount in zip(row, amounts, strict=True)) for row in contents.tolist())
    ratios = (contents[1:, :3].sum(axis=1) / contents[0, :3].sum()).tolist()
    m.objective(m.sum((total / (base + 1e-3) - ratio) ** 2 for total, ratio in zip(totals, ratios, strict=True)))
    result = solve_by(run, m.build(), presolve=False, duals=False)
    assert (result.objective < 1e-5) == (not off)


@pytest.mark.parametrize("name", [name for name in METHODS if name != "target"])
def test_each_heuristic_alone_finds_or_improves_a_point(name):
    def run(context):
        model, rng = context.model, np.random.default_rng(0)
        heuristics = Heuristics(context, HeuristicOptions(1.0, tuple(set(METHODS) - {name})), lambda: 0.0)
        if name in IMPROVING:
            context.ledger.submit(POOR)
        context.ledger.poll = lambda: context.ledger.best < -20 and context.ledger.stop("interrupted")
        for _ in range(4):
            x = np.concatenate(([0.1, 0.1, 0.3, 0.7, 0.8], rng.uniform(2, 3, 5), [1.6], np.zeros(5)))
            heuristics.run(x, model.lower, model.upper, 20)

    result = solve_by(run, plant(name == "annealing"), presolve=False, duals=False)
    assert result.objective < -20
    assert set(result.statistics["heuristics"]) - {"repair"} == {name}


def test_the_first_call_is_one_local_solve_and_the_share_holds_the_rest_back():
    def run(context):
        model, work = context.model, [0.0]
        idle = Heuristics(context, HeuristicOptions(share=0))
        idle.run(None, model.lower, model.upper)
        assert not idle.due() and not context.ledger.pool
        heuristics = Heuristics(context, HeuristicOptions(), lambda: work[0])
        for _ in range(3):
            heuristics.run(model.upper / 2, model.lower, model.upper)
        assert not heuristics.due()
        work[0] = 1e7
        assert heuristics.due()

    result = solve_by(run, plant(), presolve=False, duals=False)
    assert {name: tally["count"] for name, tally in result.statistics["heuristics"].items()} == {"local": 1}


def test_an_unknown_name_is_refused():
    with pytest.raises(minuet.InputError, match="no heuristic 'dive'"):
        minuet.solve(plant(), spatial={"heuristics": {"off": ["dive"]}})


def test_a_run_repeats(shared):
    def trace():
        events, options = [], {"heuristics": {"share": 0.5}}
        path = shared / "minlplib/kall_diffcircles_9.nl"
        result = minuet.solve(
            path, strategy="spatial", spatial=options, workers=1, node_limit=400, on_event=events.append
        )
        counts = {name: tally["count"] for name, tally in result.statistics["heuristics"].items()}
        return counts, result.bound, [event.data for event in events if event.kind == "incumbent"]

    first = trace()
    assert sum(first[0].values()) > 2 and first == trace()


@pytest.mark.parametrize("seed", range(3))
def test_annealing_solves_a_quadratic_assignment_as_enumeration_does(seed):
    rng, m, size = np.random.default_rng(seed), minuet.ModelBuilder(), range(6)
    flow, distance = rng.integers(0, 9, (2, 6, 6)).tolist()
    x = [[m.binary() for _ in size] for _ in size]
    for line in [*x, *zip(*x, strict=True)]:
        m.constraint(m.sum(line), 1, 1)
    m.objective(
        m.sum(flow[a][b] * distance[p][q] * x[a][p] * x[b][q] for a, b, p, q in itertools.product(size, repeat=4))
    )
    best = min(
        sum(flow[a][b] * distance[to[a]][to[b]] for a in size for b in size) for to in itertools.permutations(size)
    )
    model = m.build()
    annealer = Annealer(model, model.lower, model.upper, seed)
    annealer.start(np.zeros(36), 50_000)
    annealer.advance(10**10)
    point = check(model, annealer.point)
    assert point.feasible and point.objective == annealer.best == best


def test_annealing_steps_round_points_where_the_model_is_undefined():
    m = minuet.ModelBuilder()
    x, y = m.variable("x", -9, 9, integer=True), m.variable("y", -9, 9, integer=True)
    m.constraint(x * y, lower=6)
    m.objective(m.apply("log", x) + 1 / (y - 4))
    model = m.build()
    annealer = Annealer(model, model.lower, model.upper, 0)
    annealer.start(np.array([9.0, 9.0]), 5_000)
    annealer.advance(10**10)
    assert annealer.point.tolist() == [2, 3]


def test_the_tangent_mip_is_exact_once_a_cover_is_fixed():
    m = minuet.ModelBuilder()
    on, (x, y, z) = m.binary(), (m.variable(name, 1, 3) for name in "xyz")
    m.constraint(x * y + on * z + m.apply("exp", on), upper=7)
    m.objective(-(x + 2) * (y + z) + m.apply("log", x) - 3 * on * y)
    model, start = m.build(), np.array([0, 2, 2, 2.0])
    box = Box.of(model)
    cover = np.flatnonzero(Covers(box).draw(np.random.default_rng(0))[:4])
    assert cover.tolist() == [1] and box.fix_all(cover, start[cover])
    found = Toolbox().mip(tangent_problem(box, start)).solve()
    point = check(model, found.x[:4])
    assert point.feasible and point.objective == pytest.approx(found.objective) == -4 * 6 + np.log(2)


def test_sequential_lp_follows_a_curved_row_and_reports_one_that_cannot_be_met():
    m = minuet.ModelBuilder()
    x, y = m.variable("x", -3, 3), m.variable("y", -3, 3)
    m.constraint(x**2 + y**2, 2, 2)
    m.objective(x + y)

    def run(context):
        model, slp = context.model, Slp(context)
        found = slp.solve(np.array([2.0, -1.0]), model.lower, model.upper, lambda _: False)
        assert found.outcome == Outcome.OPTIMAL
        context.ledger.submit(found.x)
        assert slp.solve(model.upper, model.upper - 1, model.upper, lambda _: False).outcome == Outcome.INFEASIBLE

    assert solve_by(run, m.build(), presolve=False, duals=False).objective == pytest.approx(-2, rel=1e-3)


def test_the_strategy_stops_later_with_more_patience_and_claims_no_bound():
    def turns(**options):
        result = minuet.solve(plant(), strategy="heuristics", heuristics=options, workers=1, duals=False)
        assert (result.status, result.termination, result.bound) == ("feasible", "heuristic_stop", None)
        return sum(tally["count"] for tally in result.statistics["heuristics"].values())

    least = turns(patience=0, min_stall=0)
    assert turns(patience=0, min_stall=0.3) > least and turns(patience=10, min_stall=0) > least
