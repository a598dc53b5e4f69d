import json

import pytest
from small_models import disc, parabola, saved

import minuet


def mixed(name="x"):
    m = minuet.ModelBuilder("mixed")
    x, y, z, free = m.variable(name, 0, 4), m.variable("y", 0, 4), m.variable("z", 0, 4), m.variable("free")
    u, v, t, on = m.variable("u", -5, 5), m.variable("v", -5, 5), m.variable("t", 0, 9), m.binary("on")
    p, q = m.variable("p", 0, 3), m.variable("q", 0, 3)
    m.constraint(x * y + y * z + x * z + x * free, upper=5, name="triangle")
    m.constraint(u**2 + v**2 - t**2, upper=0, name="cone")
    m.constraint(p * q, 0, 0, name="either")
    m.constraint(1e-4 * p + 2e6 * q, lower=1e-5, name="wide")
    m.objective((u - v) ** 2 - on * t + x + y + z + free + 2 * p + q, maximize=True)
    return m.build()


def test_it_finds_each_structure():
    found = minuet.analyze(mixed(), presolve=False, scaling=False, workers=1)
    structure = found.structure
    assert (found.problem_class, found.sense, found.sizes.variables, found.sizes.binary) == ("MIQCQP", "max", 10, 1)
    assert found.convexity.nonconvex_rows == ["triangle", "either"] and not found.convexity.objective_convex
    assert found.unbounded_variables == ["free"] and found.ranges["rows"] == (1e-4, 2e6)
    assert (structure.cones, structure.complementarities, structure.blocks) == (["cone"], ["either"], [4, 4, 2])
    assert structure.quadratic_components == {"convex": 3, "concave": 1, "indefinite": 3, "unknown": 0}
    assert (structure.edge_concave_groups, structure.binary_products, structure.quadratic_rows) == (1, 1, 3)
    assert "consider other units" in str(found) and "spatial" in [lane.strategy for lane in found.plan]


def test_rlt_pairs_of_a_pool():
    m = minuet.ModelBuilder()
    shares, flows = [m.variable(f"q{k}", 0, 1) for k in range(3)], [m.variable(f"y{k}", 0, 9) for k in range(2)]
    m.constraint(m.sum(shares), 1, 1)
    m.objective(m.sum((i - j - 0.5) * q * y for i, q in enumerate(shares) for j, y in enumerate(flows)))
    assert minuet.analyze(m.build(), presolve=False).structure.rlt["equation_times_variable"] == 2


def test_classes_and_plans():
    assert [minuet.analyze(model).problem_class for model in (parabola(), disc())] == ["MIQP", "QCP"]
    assert minuet.analyze(parabola()).convexity.convex
    assert "scip" not in [lane.strategy for lane in minuet.analyze(parabola(), "native").plan]
    assert [lane.strategy for lane in minuet.analyze(parabola(), "sbb").plan] == ["nlp-bb"]


def test_a_model_that_presolve_settles(tmp_path):
    m = minuet.ModelBuilder()
    m.objective(m.variable("x", 1, 2))
    assert minuet.analyze(m.build(), plot=tmp_path / "linear.pdf").plan[0].strategy == "presolve"
    m.variable("crossed", 2, 1)
    assert "crossed" in minuet.analyze(m.build()).infeasible


def test_graphs_leave_out_what_cancels_and_stay_small():
    m = minuet.ModelBuilder()
    x = [m.variable(f"x{j}", 1, 2) for j in range(500)]
    m.constraint((x[0] + x[1]) ** 2 - 2 * x[0] * x[1] + x[2] * m.apply("exp", x[3]), upper=9, name="short")
    m.objective(m.apply("log", m.sum(x)))
    model = m.build()
    assert sorted(map(sorted, minuet.sparsity_graph(model, "short").edges)) == [[0, 0], [1, 1], [2, 3], [3, 3]]
    assert minuet.sparsity_graph(model).number_of_edges() == 504
    with pytest.raises(minuet.InputError, match="did you mean short"):
        minuet.sparsity_graph(model, "shrot")


def test_the_command_writes_text_json_and_a_plot(cli, tmp_path):
    path = saved(mixed(r"$\broken{<b>$"), tmp_path)
    done = cli("analyze", path, "--json", tmp_path / "a.json", "--plot", tmp_path / "a.svg", "--set", "workers=1")
    assert done.returncode == 0 and "MIQCQP, maximise" in done.stdout and "triangle" in done.stdout
    assert json.loads((tmp_path / "a.json").read_text())["unbounded_variables"] == ["free"]
    assert "<svg" in (drawn := (tmp_path / "a.svg").read_text()) and "<b>" not in drawn
    assert "mixed: 10 variables" in drawn and "triangle" in drawn


@pytest.mark.parametrize(
    ("flag", "name", "cause"), [("--plot", "a.gif", "must end in"), ("--json", "disc.nl", "also the model")]
)
def test_a_bad_output_is_refused(cli, tmp_path, flag, name, cause):
    done = cli("analyze", saved(disc(), tmp_path), flag, tmp_path / name)
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1
