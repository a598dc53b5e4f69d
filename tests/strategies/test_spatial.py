"""`spatial`: each part has an effect, and none changes the optimum."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from known_optimum import carry

import minuet
from minuet.graph.model.ranges import initial_box
from minuet.graph.sparse import Csr
from minuet.strategies.methods.spatial import strategy
from minuet.strategies.methods.spatial.milp import refinement
from minuet.strategies.methods.spatial.milp.piecewise import Piecewise
from minuet.strategies.search import nonconvex, tree
from minuet.strategies.search.options import Cuts
from minuet.strategies.search.relaxations.needs import needed_sides
from minuet.strategies.search.subtrees import Subtrees
from minuet.subsolvers.protocols import LinearProblem
from minuet.subsolvers.toolbox import Toolbox

NO_HEURISTICS = {"heuristics": {"share": 0}}


def solve(model, spatial=None, **options):
    options = {"workers": 1, "time_limit": 30, "duals": False} | options
    return minuet.solve(
        model, strategy="spatial", spatial={"elimination": False, "semidefinite": False} | (spatial or {}), **options
    )


def count(result, group, name):
    return result.statistics.get(group, {}).get(name, {"count": 0})["count"]


def assert_optimal(result, value):
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=2e-4, abs=1e-5))


def haverly(m=None, tag=""):
    """Haverly's pooling problem with proportions, whose best profit is 400."""
    whole, m = m is None, m or minuet.ModelBuilder("haverly")
    a, b = (m.variable(name + tag, 0, 1) for name in "ab")
    px, py, cx, cy = (m.variable(name + tag, 0, 200) for name in ("px", "py", "cx", "cy"))
    m.constraint(a + b, 1, 1)
    m.constraint(px + cx, upper=100)
    m.constraint(py + cy, upper=200)
    m.constraint(3 * a * px + b * px + 2 * cx - 2.5 * (px + cx), upper=0)
    m.constraint(3 * a * py + b * py + 2 * cy - 1.5 * (py + cy), upper=0)
    cost = 6 * (a * px + a * py) + 16 * (b * px + b * py) + 10 * (cx + cy) - 9 * (px + cx) - 15 * (py + cy)
    if not whole:
        return cost
    m.objective(cost)
    return m.build()


def box_qp(n, seed=0, integer=False, degree=2, squares=0.0):
    """With no squares, a vertex of the box is optimal. Returns the model, and the value of the best vertex."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder("box")
    x = [m.variable(f"x{j}", 0, 1, integer=integer) for j in range(n)]
    subsets = [part for size in range(2, degree + 1) for part in itertools.combinations(range(n), size)]
    weights = rng.integers(-9, 10, len(subsets)).astype(float)
    linear = [
        -sum(w / 2 ** (len(part) - 1) for w, part in zip(weights, subsets, strict=True) if j in part) for j in range(n)
    ]
    products = m.sum(math.prod(x[j] for j in part) * w for part, w in zip(subsets, weights, strict=True))
    m.objective(products + m.sum(c * v + squares * (v**2 - v) for c, v in zip(linear, x, strict=True)))
    m.constraint(m.sum(x), upper=n - 1)
    corners = np.array(list(itertools.product((0, 1), repeat=n))[:-1])
    values = corners @ linear + sum(w * corners[:, part].prod(axis=1) for part, w in zip(subsets, weights, strict=True))
    return m.build(), values.min()


def points_apart(n):
    """Spread n points over the unit square. For five, the best squared distance is 1/2, and for six 13/36."""
    m = minuet.ModelBuilder("points")
    points = [(m.variable(f"x{k}", 0, 1), m.variable(f"y{k}", 0, 1)) for k in range(n)]
    least = m.variable("least", 0, 2)
    for (x, y), (u, v) in itertools.combinations(points, 2):
        m.constraint((x - u) ** 2 + (y - v) ** 2 - least, lower=0)
    for (x, _), (u, _) in itertools.pairwise(points):
        m.constraint(x - u, upper=0)
    m.objective(least, maximize=True)
    return m.build()


def plants():
    """Two of four plants with concave costs meet a demand of 11. Returns the model and its optimum."""
    sizes, rates, fixed = (7, 6, 8, 5), (3.0, 2.5, 4.0, 2.0), (2.0, 3.5, 1.0, 4.0)
    m = minuet.ModelBuilder("plants")
    x = [m.variable(f"x{k}", 0, size) for k, size in enumerate(sizes)]
    built = [m.variable(f"built{k}", 0, 1, integer=True) for k in range(4)]
    for flow, switch, size in zip(x, built, sizes, strict=True):
        m.constraint(flow - size * switch, upper=0)
    m.constraint(m.sum(x), lower=11)
    m.objective(m.sum(rates[k] * x[k] ** 0.6 + fixed[k] * built[k] for k in range(4)))
    pairs = [(a, b) for a, b in itertools.permutations(range(4), 2) if sizes[a] + sizes[b] >= 11]
    best = min(rates[a] * sizes[a] ** 0.6 + rates[b] * (11 - sizes[a]) ** 0.6 + fixed[a] + fixed[b] for a, b in pairs)
    return m.build(), best


def smooth(objective, lower=0.5, least=8):
    m = minuet.ModelBuilder("smooth")
    x = [m.variable(f"x{j}", lower, 3) for j in range(3)]
    m.constraint(m.sum((j + 1) * v for j, v in enumerate(x)), least, 8)
    m.objective(objective(m, *x))
    return m.build()


def switched(seed=0):
    """Units that are off or run between limits, with a convex, a cubic and a bilinear cost. Returns a point too."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder("switched")
    flows, costs = [], []
    for k in range(4):
        on, flow, speed = m.binary(f"on{k}"), m.variable(f"flow{k}", 0, 6), m.variable(f"speed{k}", -1, 2)
        for v, low, high, rest in ((flow, 1, 6, 0), (speed, -1, 2, 0.5)):
            m.constraint(v - rest - (low - rest) * on, lower=0)
            m.constraint(v - rest - (high - rest) * on, upper=0)
        a, b, c = rng.uniform(0.3, 2, 3).tolist()
        flows.append(flow)
        costs.append(8 * on + a * flow**2 + b * speed**3 - c * flow * speed)
    m.constraint(m.sum(flows), lower=5)
    m.objective(m.sum(costs))
    return m.build(), np.array([0, 0, 0.5, 1, 2.5, rng.uniform(-1, 2)] * 2)


def knapsack():
    m = minuet.ModelBuilder("knapsack")
    x = [m.variable(f"x{j}", 0, 6, integer=True) for j in range(4)]
    m.constraint(6 * x[0] + 4 * x[1] + 9 * x[2] + 5 * x[3], upper=37.5)
    m.constraint(2 * x[0] + 7 * x[1] + x[2] + 4 * x[3], upper=23.5)
    m.objective(5 * x[0] + 6 * x[1] + 7 * x[2] + 5.5 * x[3] + 0.01 * x[0] * x[1], maximize=True)
    return m.build()


def power_line():
    """The least generation that serves a load over one lossy line, in polar form."""
    m = minuet.ModelBuilder("line")
    a, b, angle = m.variable("a", 0.9, 1.1), m.variable("b", 0.9, 1.1), m.variable("angle", -1, 1)
    cos, sin = a * b * m.apply("cos", angle), a * b * m.apply("sin", angle)
    m.constraint(2 * (b**2 - cos) - 6 * sin, -1, -1)
    m.objective(2 * (a**2 - cos) + 6 * sin)
    return m.build()


def nearest_depot():
    """A point pays its distance to the one depot that is chosen, and is drawn towards a corner."""
    m = minuet.ModelBuilder("depots")
    x, y, chosen = m.variable("x", 0, 4), m.variable("y", 0, 4), [m.binary() for _ in range(3)]
    m.constraint(m.sum(chosen), 1, 1)
    costs = (m.apply("sqrt", (x - a) ** 2 + (y - b) ** 2 + 1) for a, b in ((0, 1), (3, 0.5), (1, 3.5)))
    m.objective(m.sum(z * cost for z, cost in zip(chosen, costs, strict=True)) - 0.3 * x - 0.2 * y)
    return m.build()


SUITED = {
    "switched": nearest_depot,
    "phasors": power_line,
    "tangents": lambda: smooth(lambda m, x, y, z: m.apply("exp", x) + y**4 + z**2),
    "gradients": lambda: smooth(lambda m, x, y, z: m.apply("log", m.sum(m.apply("exp", v) for v in (x, y, z)))),
    "concave": lambda: smooth(lambda m, x, y, z: (x + 2 * y + z) ** 0.5 + (2 * x + z) ** 0.3 - 0.3 * x, lower=0),
    "perspective": lambda: switched()[0],
    "rlt": lambda: smooth(lambda m, x, y, z: -3 * x * y - 2 * y * z - 2 * x * z - x**2 - y**2, lower=0, least=0),
    "edge_concave": lambda: box_qp(6)[0],
    "cycles": lambda: box_qp(7)[0],
    "multilinear": lambda: box_qp(5, degree=3)[0],
    "eigenvector": lambda: box_qp(6, squares=5.0)[0],
    "alpha_bb": lambda: box_qp(6, squares=5.0)[0],
    "rounding": knapsack,
}


@pytest.mark.parametrize("family", Cuts.__struct_fields__)
def test_each_family_of_cuts_raises_the_root_bound_and_keeps_the_optimum(family, monkeypatch):
    monkeypatch.setattr(nonconvex, "SMALL", 0)
    model, off = SUITED[family](), dict.fromkeys(Cuts.__struct_fields__, False)
    plain = NO_HEURISTICS | {"reductions": {"obbt": False, "probing": False}, "reliability": 0}
    without = solve(model, plain | {"cuts": off}, node_limit=1, presolve=False)
    alone = solve(model, plain | {"cuts": off | {family: True}}, node_limit=1, presolve=False)
    assert count(alone, "cuts", family) > 0 == count(without, "cuts", family)
    assert model.sense * alone.bound > model.sense * without.bound + 1e-6
    assert_optimal(solve(model, {"cuts": {family: False}}), solve(model).objective)


@pytest.mark.parametrize("seed", range(6))
def test_switched_terms_keep_a_known_point(seed):
    assert carry(*switched(seed), nodes=20) > 5


def test_rlt_equations_are_counted_in_the_log():
    events = []
    assert_optimal(solve(haverly(), on_event=events.append, presolve=False), -400)
    assert "RLT equations: 2" in [event.data.get("text") for event in events]


@pytest.mark.parametrize(("switch", "name"), [("reduced_costs", "reduced costs"), ("obbt", "OBBT"), ("probing",) * 2])
def test_each_reduction_moves_bounds_but_not_the_optimum(switch, name):
    model, value = haverly(), -400
    bare = NO_HEURISTICS | {"cuts": {"rlt": False}}
    others = {"obbt": False, "probing": False, "reduced_costs": False}
    on, off = (solve(model, bare | {"reductions": others | {switch: v}}, cutoff=value + 0.1) for v in (True, False))
    assert count(on, "reductions", name) > 0 == count(off, "reductions", name)
    assert_optimal(on, value)
    assert_optimal(off, value)


def test_propagation_spares_nodes():
    on, off = (solve(points_apart(4), {"reductions": {"propagation": v, "obbt": False}}) for v in (True, False))
    assert_optimal(off, 1.0)
    assert on.nodes < off.nodes


def test_each_way_through_the_tree_is_different_and_finds_the_optimum():
    ways = [{}, {"selection": "best-estimate"}, {"selection": "depth-first"}, {"plunging": False}, {"reliability": 0}]
    results = [solve(points_apart(5), way | {"heuristics": {"share": 0.02}}) for way in ways]
    for result in results:
        assert_optimal(result, 0.5)
    assert len(
        {(result.nodes, count(result, "cuts", "tangents"), count(result, "reductions", "OBBT")) for result in results}
    ) == len(ways)


def test_nodes_do_without_warm_starts_when_memory_is_short(monkeypatch):
    warm = solve(points_apart(5))
    monkeypatch.setattr(tree, "MEMORY", 0)
    assert_optimal(cold := solve(points_apart(5)), 0.5)
    assert cold.nodes != warm.nodes


def test_one_worker_repeats_its_search():
    first, second = (solve(points_apart(5)) for _ in range(2))
    assert (first.nodes, first.variables) == (second.nodes, second.variables)


@pytest.mark.parametrize("encoding", ["linear", "logarithmic"])
def test_milp_relaxations_prove_optima_without_a_tree(encoding):
    options = {
        "milp": "always",
        "encoding": encoding,
        "reductions": {"obbt": False, "probing": False},
        "reliability": 0,
    }
    for model, value in ((haverly(), -400), plants()):
        result = solve(model, options)
        assert_optimal(result, value)
        assert result.nodes == 1
        assert count(result, "subsolvers", "MILP relaxations") > 0
    assert count(solve(haverly(), {"milp": "never"}), "subsolvers", "MILP relaxations") == 0


def test_auto_turns_to_a_mip_solver_only_where_integers_dominate(monkeypatch):
    monkeypatch.setattr(refinement, "FIRST_TURN", 0.0)
    monkeypatch.setattr(refinement, "FEWEST_BRANCHINGS", 0)
    bare = {"cuts": dict.fromkeys(Cuts.__struct_fields__, False), "reliability": 0}
    model, value = box_qp(9, integer=True)
    assert_optimal(result := solve(model, bare), value)
    assert count(result, "subsolvers", "MILP relaxations") > 0
    assert count(solve(points_apart(4), bare), "subsolvers", "MILP relaxations") == 0


@pytest.mark.parametrize(("logarithmic", "binaries"), [(False, 4), (True, 3)])
def test_both_encodings_give_the_envelope_of_the_piece(logarithmic, binaries):
    m = minuet.ModelBuilder()
    a, b = m.variable("a", 0, 5), m.variable("b", 1, 3)
    m.objective(a * b + a**0.5)
    model, nothing = m.build(), np.zeros(0)
    sides, terms = needed_sides(model, nothing.astype(bool)), dict.fromkeys(model.objective_terms, 0)
    base = LinearProblem(model.cost, *initial_box(model), Csr.from_rows([]), nothing, nothing)
    problem = Piecewise(base, model, sides, logarithmic).problem({0: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]}, terms)
    assert problem.integer.sum() == binaries
    for left in range(5):
        problem.lower[:2] = problem.upper[:2] = left + 0.5, 2.0
        envelope = 2 * (left + 0.5) - 0.5 + (math.sqrt(left) + math.sqrt(left + 1)) / 2
        assert Toolbox().mip(problem).solve().objective == pytest.approx(envelope)


def pools(signs, constant=0.0):
    m = minuet.ModelBuilder("pools")
    m.objective(m.sum(haverly(m, str(k)) * sign for k, sign in enumerate(signs)) + constant)
    return m


def test_independent_blocks_have_trees_of_their_own():
    model, bare = pools([1, 2, 3]).build(), {"reductions": {"obbt": False, "probing": False}, "cuts": {"rlt": False}}
    apart, together = (solve(model, bare | {"blocks": blocks}) for blocks in (True, False))
    assert_optimal(apart, -2400)
    assert_optimal(together, -2400)
    assert apart.nodes < together.nodes


def test_blocks_close_the_gap_of_a_sum_that_cancels():
    assert_optimal(solve(pools([1, 1], 799.0).build()), -1.0)


def test_one_infeasible_block_makes_the_model_infeasible():
    m = pools([1])
    x, y = m.variable("x", -3, 3), m.variable("y", -3, 3)
    m.constraint(x**2 + y**2, upper=1)
    m.constraint(x * y, lower=0.6)
    assert solve(m.build()).status == "infeasible"


def test_workers_search_subtrees(eager_workers):
    result = solve(points_apart(6), workers=2)
    assert_optimal(result, 13 / 36)
    assert count(result, "subsolvers", "parallel calls") >= 2


def test_workers_take_the_reductions_that_the_budget_leaves(eager_workers, monkeypatch):
    shared, share = [], strategy.share_reduction
    monkeypatch.setattr(nonconvex, "PROBING_STEPS", 0)
    monkeypatch.setattr(Subtrees, "share", lambda self: False)
    monkeypatch.setattr(strategy, "share_reduction", lambda *given: shared.append(len(given[2])) or share(*given))
    result = solve(points_apart(5), workers=2)
    assert_optimal(result, 0.5)
    assert shared[0] > 1
    assert count(result, "subsolvers", "parallel calls") >= 2


def test_the_k_best_points_are_those_of_enumeration():
    model, _ = box_qp(6, integer=True)
    values = sorted(model.objective(np.array(x, dtype=float)) for x in list(itertools.product((0, 1), repeat=6))[:-1])
    result = solve(model, solutions=7)
    assert [solution.objective for solution in result.solutions] == pytest.approx(values[:7])


def test_k_best_continuous_points_keep_their_distance():
    m = minuet.ModelBuilder()
    x = m.variable("x", 0, 20)
    m.objective(m.apply("sin", x) + 0.01 * x)
    result = solve(m.build(), solutions=3, solution_distance=2.0)
    assert result.termination == "gap"
    assert [s.variables["x"] for s in result.solutions] == pytest.approx([4.702, 10.986, 17.269], abs=0.03)


def test_limits_end_the_search_with_a_true_bound():
    limited = solve(points_apart(6), node_limit=25)
    assert (limited.termination, limited.nodes) == ("node_limit", 25)
    assert limited.bound >= 13 / 36
    assert solve(points_apart(6), first_feasible=True).termination == "first_feasible"
    assert solve(haverly(), cutoff=-401).termination == "cutoff"


def test_priorities_decide_the_branching():
    model, value = box_qp(9, integer=True)
    bare = NO_HEURISTICS | {"cuts": dict.fromkeys(Cuts.__struct_fields__, False), "reliability": 0}
    orders = [{f"x{j}": sign * j for j in range(9)} for sign in (1, -1)]
    rising, falling = (solve(model, bare, priorities=order) for order in orders)
    assert_optimal(rising, value)
    assert_optimal(falling, value)
    assert rising.nodes != falling.nodes


def test_variables_that_lack_bounds_are_named():
    m, events = minuet.ModelBuilder(), []
    x, y, z = m.variable("x"), m.variable("y"), m.variable("z", 0, 1)
    m.objective(x**2 * y**2 - 2 * x * y * z + m.apply("sin", x) * y + y**2 - x * z * m.apply("cos", y) + x**2)
    result = solve(m.build(), node_limit=50, on_event=events.append)
    assert result.status == "feasible"
    assert any(event.kind == "warning" and event.data["text"].endswith(": x, y") for event in events)


def test_data_rounded_within_the_tolerance_is_not_infeasible():
    m = minuet.ModelBuilder()
    x, y, z = (m.variable(name, 0, 1) for name in "xyz")
    m.constraint(x + y + z, 1, 1)
    for u, v in ((x, y), (y, z), (z, x)):
        m.constraint(u + v, lower=0.6666667)
    m.objective(x * y - z**2)
    assert_optimal(solve(m.build()), 0.0)


@pytest.mark.parametrize("preset", ["baron", "glomiqo"])
def test_presets(preset):
    assert_optimal(minuet.solve(haverly(), preset, workers=1), -400)


@pytest.mark.parametrize("hopeless", [False, True])
def test_a_point_comes_before_a_long_setup(monkeypatch, hopeless):
    monkeypatch.setattr(strategy, "LONG_SETUP", 0.0)
    monkeypatch.setattr(strategy, "FIRST_POINT", 30.0)
    monkeypatch.setattr(strategy, "HOPELESS", 0.0 if hopeless else math.inf)
    events = []
    result = solve(box_qp(8)[0], time_limit=1 if hopeless else 30, on_event=events.append)
    assert next(event.kind for event in events if event.kind in ("incumbent", "iteration")) == "incumbent"
    assert (result.status, result.nodes == 0) == ("feasible" if hopeless else "optimal", hopeless)


def test_a_sum_of_squares_bounds_a_dense_quartic_better_than_an_lp():
    model, best = box_qp(11, integer=True, degree=4)
    plain = NO_HEURISTICS | {"cuts": dict.fromkeys(Cuts.__struct_fields__, False), "reliability": 0}
    bounds = [solve(model, plain | {"squares": on}, node_limit=1).bound for on in (False, True)]
    assert bounds[0] + 1 < bounds[1] <= best


def test_a_term_and_its_square_are_bounded_together():
    """Three atoms on a line with the Lennard-Jones potential."""
    m = minuet.ModelBuilder()
    first, second = m.variable("first", 0, 9), m.variable("second", 0, 9)
    m.objective(m.sum(r**-12 - 2 * r**-6 for r in (first, second, first + second)))
    assert_optimal(solve(m.build()), -((2 + 2**-6) ** 2) / (2 + 2**-12))


@pytest.mark.parametrize(
    ("model", "is_needed"), [("t.knapsack()", False), ("t.box_qp(3)[0]", False), ("t.box_qp(18)[0]", True)]
)
def test_networkx_is_imported_only_for_a_model_whose_cuts_need_it(root, model, is_needed):
    solving = f"t.solve({model}, t.NO_HEURISTICS, node_limit=50)"
    code = f"import sys, strategies.test_spatial as t; {solving}; print('networkx' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=root / "tests", capture_output=True, text=True, check=True)
    assert done.stdout.strip() == str(is_needed)
