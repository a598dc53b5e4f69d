import pytest
from small_models import clash, disc, saved

import minuet
from minuet.diagnosis.conflict import Filter
from minuet.diagnosis.explanation import Explanation, Member
from minuet.diagnosis.parts import Part


def moves(found):
    return [(move.name, move.side, round(move.new, 3)) for move in found.relaxation]


def test_the_command_shows_a_nonlinear_conflict_in_algebra(cli, tmp_path):
    said = cli("explain", saved(clash(), tmp_path)).stdout
    assert "x^2 + y^2 <= 1" in said and "x*y >= 0.6" in said and "spare" not in said
    assert "The set is minimal" in said and "The smallest" in said and "product: lower side from 0.6 to 0.5" in said


def test_bounds_take_part_and_may_be_the_cheapest_to_move():
    m = minuet.ModelBuilder()
    x = [m.variable(f"x[{k}]", 0, 4) for k in range(30)]
    for k in range(29):
        m.constraint(x[k] + x[k + 1], lower=1, name=f"cover[{k}]")
    m.constraint(10 * x[3] + x[17], lower=50, name="demand")
    found = minuet.explain(m.build())
    assert [(each.kind, each.name) for each in found.conflict] == [
        ("row", "demand"),
        ("upper", "x[3]"),
        ("upper", "x[17]"),
    ]
    assert (found.minimal, found.smallest, moves(found)) == (True, True, [("x[3]", "upper", 4.6)])


def test_crossed_bounds_are_a_conflict_of_their_own():
    m = minuet.ModelBuilder()
    m.constraint(m.variable("x", 3, 1) + m.variable("y", 0, 1), upper=9)
    found = minuet.explain(m.build())
    assert [each.algebra for each in found.conflict] == ["x >= 3", "x <= 1"]
    assert found.relaxation_size == pytest.approx(2)


def test_integrality_is_named():
    m = minuet.ModelBuilder()
    m.constraint(2 * m.variable("n", 0, 9, integer=True) + 4 * m.binary("b"), 3, 3, name="odd")
    found = minuet.explain(m.build())
    assert ([each.name for each in found.conflict], found.integers) == (["odd"], ["n"])
    assert "with b binary" in str(found)


def test_a_feasible_model_has_nothing_to_explain():
    assert minuet.explain(disc()).status == "feasible"


def test_without_time_the_set_is_not_called_minimal(monkeypatch):
    monkeypatch.setattr(Filter, "shrink", lambda self, seconds: None)
    found = minuet.explain(clash())
    assert not found.minimal and "before the set was proved minimal" in str(found)


def test_a_long_list_of_undecided_parts_is_cut_short_in_the_text():
    members = [Member("row", f"r{k}", "x <= 1", needed=k == 999) for k in range(1000)]
    text = str(Explanation(status="infeasible", conflict=members))
    assert "r999" in text and "? and 959 more" in text and text.count("x <= 1") == 41


def test_a_part_that_cannot_be_decided_stays_in_the_set():
    filtered = Filter(clash(), lambda parts, _: "infeasible" if Part("row", 1) in parts else "unknown", lambda: 9.0)
    filtered.shrink(1.0)
    assert filtered.undecided == [Part("row", 1)]
