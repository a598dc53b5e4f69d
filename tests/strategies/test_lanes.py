"""Lanes, with real processes. A lane that hangs would hold a test for ten minutes, were it not stopped."""

import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing

import faults
import numpy as np
import psutil
import pytest
from faults import circle, context_for, is_gone, parabola, wait_for

import minuet
from minuet.graph.ampl.nl import nl_file
from minuet.graph.errors import InputError
from minuet.graph.model.builder import ModelBuilder
from minuet.strategies.portfolio import strategy as auto_strategy
from minuet.strategies.portfolio.lanes import in_process, supervisor
from minuet.strategies.portfolio.lanes.lane import Lane
from minuet.strategies.portfolio.lanes.scheduler import LaneState, Scheduler
from minuet.subsolvers.parallel import Pool, Task, worker
from minuet.subsolvers.protocols import Limits
from minuet.subsolvers.toolbox import Toolbox

pytestmark = pytest.mark.usefixtures("faulty")


def lane(name, *steps, share=1):
    return {"strategy": "scripted", "name": name, "share": share, "options": {"steps": [list(step) for step in steps]}}


def solve(*lanes, workers=2, auto=None, **options):
    """The result on the parabola, and the log."""
    events, before = [], psutil.Process().children()
    options = {"time_limit": 60, "presolve": False, "duals": False, "auto": {"lanes": lanes, **(auto or {})}, **options}
    result = minuet.solve(parabola(), workers=workers, on_event=events.append, **options)
    assert set(psutil.Process().children()) <= set(before)
    return result, "\n".join(f"[{event.source}] {event.data.get('text')}" for event in events)


def test_one_lanes_point_and_anothers_bound_close_the_gap_and_stop_all():
    result, _ = solve(lane("finder", ("point", 2), ("hang",)), lane("prover", ("bound", 1), ("hang",)))
    assert (result.status, result.point_from, result.bound_from) == ("optimal", "finder", "prover")
    assert [(name, tally["count"]) for name, tally in result.statistics["lanes"].items() if tally["seconds"]] == [
        ("finder", 1),
        ("prover", 1),
    ]


def test_points_reach_the_other_lanes():
    result, _ = solve(lane("a", ("point", 3), ("await", 1)), lane("b", ("await", 2), ("point", 2)))
    assert (result.objective, result.termination) == (1, "heuristic_stop")


def test_a_proof_from_a_lane_that_is_not_trusted_can_be_refuted(monkeypatch):
    monkeypatch.setattr(supervisor, "SECOND_LOOK", 60.0)
    monkeypatch.setattr(auto_strategy, "Lane", lambda name, *rest, **_: Lane(name, *rest, trusted=name != "rash"))
    rash = lane("rash", ("bound", 2), ("point", 3))
    result, log = solve(rash, lane("careful", ("await", 2), ("sleep", 0.5), ("point", 2), ("bound", 1)))
    assert (result.status, result.objective, result.bound_from) == ("optimal", 1, "careful") and "contradicts" in log


def test_a_contradicted_bound_is_dropped_for_good():
    liar = lane("liar", ("bound", 1.5), ("point", 4), ("await", 1), ("bound", 1))
    result, log = solve(liar, lane("honest", ("await", 5), ("point", 2)))
    assert (result.status, result.bound) == ("feasible", None) and "contradicts the bound from liar" in log


@pytest.mark.parametrize("fault", ["raise", "memory", "die"])
def test_a_fault_costs_one_lane_and_its_point_is_kept(fault):
    result, log = solve(lane("a", ("point", 2), (fault,)), lane("reserve", ("bound", 1), share=0), workers=1)
    assert (result.status, result.point_from) == ("optimal", "a") and "[a] the lane" in log


def test_a_fault_in_every_lane_is_not_passed_off_as_an_answer():
    with pytest.raises(RuntimeError, match="out of order"):
        solve(lane("a", ("raise",)))


@pytest.mark.parametrize(("fault", "seconds"), [("die", 30), ("hang", 0.5)])
def test_a_lane_starts_again_without_an_engine_that_dies_or_hangs(fault, seconds):
    engines = {"nlp": "faulty", "options": {"faulty": {"fault": fault}}}
    result, log = solve(lane("a", ("nlp", seconds)), subsolvers=engines)
    assert result.variables and "NLP (ipopt)" in result.statistics["subsolvers"]
    assert "the NLP engine faulty failed" in log


def test_building_a_solver_does_not_count_against_its_call():
    model, toolbox, deadlines = parabola(), Toolbox(), []
    toolbox.on_call = lambda kind, engine, deadline: deadlines.append(deadline)
    toolbox.nlp(model).solve(model.start_point(), model.lower, model.upper, Limits(5.0))
    assert [math.isfinite(deadline) for deadline in deadlines] == [False, True, False]


def test_a_deadline_that_is_being_posted_never_reads_as_past():
    def post_for_ever():
        while True:
            worker.enter_engine("lp", "highs", math.inf)

    with closing(Pool()) as pool:
        task = pool.start(post_for_ever)
        wait_for(lambda: pool.wait() or task.engine[1])
        assert {task.engine[2] for _ in range(200_000)} == {math.inf}


@pytest.mark.parametrize(("age", "hangs"), [(110, True), (3600, False)])
def test_a_long_search_is_not_thrown_away_for_a_late_call(age, hangs, monkeypatch):
    task, now = Task((), print, math.inf, True), time.monotonic()
    task.began = now - age
    monkeypatch.setattr(Task, "engine", ("mip", "highs", now - 100))
    assert bool(task.overdue()) == hangs


def test_the_time_limit_holds_when_a_lane_ignores_it():
    for seconds in (1, 5, 25):  # on a busy machine the lane may not get to its point in time
        result, _ = solve(lane("a", ("point", 3), ("hang",)), time_limit=seconds)
        if result.variables:
            break
    assert (result.status, result.termination) == ("feasible", "time_limit") and result.seconds < seconds + 30


def test_with_one_worker_lanes_take_turns():
    first, second = (
        lane("a", ("point", 3), ("await", 1), ("bound", 1)),
        lane("b", ("await", 2), ("point", 2), ("hang",)),
    )
    result, _ = solve(first, second, workers=1, auto={"round_seconds": 0.2})
    assert (result.status, result.point_from, result.bound_from) == ("optimal", "b", "a")


def test_a_stalled_lane_gives_up_its_core():
    lanes = lane("stuck", ("hang",)), lane("b", ("point", 2), ("bound", 1))
    result, log = solve(*lanes, workers=1, auto={"round_seconds": 1000, "stall_seconds": 0.1})
    assert result.status == "optimal" and "[stuck] has stalled" in log


def test_the_core_of_a_lane_that_ends_goes_to_another():
    result, _ = solve(lane("a", ("await workers", 2), ("point", 2), ("bound", 1)), lane("b"))
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("pace", "behind", "open_nodes", "used"),
    [
        (1, 3, 900, 1.2),
        (1, 1.2, 900, 20.0),
        (0, 3, 900, 2.0),
        (0, 1.2, 900, 20.0),
        (0, 1, 100, 1.2),
        (0, 0.9, 100, 20.0),
    ],
)
def test_a_lane_lends_its_core_to_one_that_is_far_ahead_or_on_its_way_to_a_proof(pace, behind, open_nodes, used):
    scheduler = Scheduler(cores=2, first_round=1.0, patience=2.0)
    states = other, leader = LaneState(Lane("other", "", None, pooled=False)), LaneState(Lane("leader", "", None))
    scheduler.has_point, leader.nodes, leader.open_nodes = True, 1000, open_nodes
    for tick in range(1, 2001):
        leader.note_gap(tick**-pace)
        other.note_gap(behind * leader.gap)
        for state in scheduler.choose(states, tick / 100, math.inf):
            state.used += 0.01
    assert (leader.used, other.used) == pytest.approx((20.0, used), abs=0.4)


@pytest.mark.parametrize(("cores", "has_point", "lends"), [(2, True, True), (2, False, False), (16, True, False)])
def test_no_lane_lends_its_core_before_the_first_point_or_among_many(cores, has_point, lends):
    scheduler = Scheduler(cores, first_round=1.0, patience=2.0)
    scheduler.has_point = has_point
    leader = LaneState(Lane("leader", "", None), used=1.0, nodes=1000, open_nodes=10)
    other = LaneState(Lane("other", "", None, pooled=False), used=1.0)
    assert scheduler.choose([other, leader], 1.0, math.inf) == ([leader] if lends else [other, leader])


def test_the_leader_does_not_have_to_pay_back_what_was_lent():
    scheduler = Scheduler(cores=2, first_round=1.0, patience=2.0)
    states = [LaneState(Lane(name, "", None, pooled=name == "leader")) for name in ("leader", "a", "b")]
    scheduler.has_point, states[0].nodes = True, 1000
    for tick in range(6000):
        states[0].open_nodes = 10 if tick < 4000 else 900
        chosen = scheduler.choose(states, 1.0, math.inf)
        for state in states:
            state.running = state in chosen
            state.used += 0.01 * state.running
    assert states[0].used > 39 + 0.5 * 20


def test_time_is_shared_as_asked():
    scheduler = Scheduler(cores=1, first_round=1.0, patience=math.inf)
    states = [LaneState(Lane(name, name, None, share)) for name, share in (("a", 3), ("b", 1), ("reserve", 0))]
    for tick in range(1000):
        chosen = scheduler.choose(states, tick / 100, 10 - tick / 100)
        for state in states:
            state.running = state in chosen
            state.used += 0.01 * state.running
    assert [state.used for state in states] == pytest.approx([7.5, 2.5, 0], abs=0.8)


def test_a_paused_lane_uses_no_processor_and_carries_on(monkeypatch):
    monkeypatch.delattr(signal, "SIGSTOP")
    lanes = lane("a", ("note gaps", 1), ("bound", 1)), lane("b", ("work", 0.5), ("point", 2), share=1000)
    result, log = solve(*lanes, workers=1, auto={"round_seconds": 10, "stall_seconds": 1000})
    assert result.status == "optimal" and "[a] was paused" in log


def test_a_lane_that_does_not_give_way_is_suspended():
    def look(event):
        states.update(child.status() for child in psutil.Process().children())

    states = set()
    lanes = [
        lane("deaf", ("point", 3), ("hang",)),
        lane("b", ("await", 2), *[("work", 0.1), ("note bound",)] * 9, share=1e6),
    ]
    lanes[1]["options"]["steps"] += [["point", 2], ["bound", 1]]
    minuet.solve(parabola(), auto={"lanes": lanes, "round_seconds": 100}, workers=1, presolve=False, on_event=look)
    assert psutil.STATUS_STOPPED in states


def test_lanes_that_are_all_killed_start_again_from_the_shared_points_and_bounds(tmp_path):
    first = lane(
        "a", ("once", str(tmp_path / "a"), [["point", 3], ["await", 1.25], ["die"]]), ("await", 1.25), ("point", 2)
    )
    steps = [["bound", 0.5], ["await", 2], ["point", 2.5], ["die"]]
    second = lane("b", ("once", str(tmp_path / "b"), steps), ("note bound",), ("await", 1), ("bound", 1))
    result, log = solve(first, second)
    assert (result.status, result.objective) == ("optimal", 1) and "[b] its bound is 0.5" in log
    assert log.count("starts again") == 2


def test_lanes_that_cannot_be_sent_to_a_worker_run_in_turn_in_this_process(monkeypatch):
    monkeypatch.delattr(os, "fork")
    monkeypatch.setattr("minuet.subsolvers.toolbox.Toolbox.__reduce__", lambda self: 1 / 0)
    result, log = solve(lane("a", ("point", 2)), lane("b", ("bound", 1)))
    assert (result.status, result.point_from, result.bound_from) == ("optimal", "a", "b") and "calling process" in log


def test_a_lane_runs_while_its_caller_does_other_work():
    context, _ = context_for(parabola())
    with closing(supervisor.Supervisor(context)) as lanes:
        lanes.add(Lane("early", "scripted", faults.Options([["point", 3], ["await", 1], ["bound", 1]])))
        wait_for(lambda: lanes.step() or context.ledger.best == 2)
        context.ledger.submit(np.array([2.0]))
        assert lanes.run() == "gap"


@pytest.mark.parametrize(("seconds", "isolate", "forks"), [(60, None, False), (0, None, True), (60, True, True)])
def test_a_small_model_gets_workers_only_if_its_head_start_is_not_enough(monkeypatch, seconds, isolate, forks):
    monkeypatch.setattr(in_process, "FORK_SECONDS", seconds)
    monkeypatch.setattr(in_process, "SPAWN_SECONDS", seconds)
    start, started = Pool.start, []
    monkeypatch.setattr(Pool, "start", lambda *given, **keywords: started.append(1) or start(*given, **keywords))
    result = minuet.solve(circle(), workers=2, isolate=isolate)
    assert (result.status, result.objective, bool(started)) == ("optimal", pytest.approx(-7, rel=1e-4), forks)


def test_a_named_strategy_can_be_isolated():
    steps = {"steps": [["point", 3], ["die"]]}
    result = minuet.solve(parabola(), strategy="scripted", scripted=steps, isolate=True, presolve=False, duals=False)
    assert (result.objective, result.termination) == (2, "subsolver_failure")


@pytest.mark.parametrize(
    ("given", "message"),
    [({"strategy": "auto"}, "cannot run 'auto'"), ({"strategy": "oa", "options": {"x": 1}}, "oa.x")],
)
def test_a_bad_lane_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        solve(given)


def disc():
    builder = ModelBuilder()
    x, y = builder.variable("x", -5, 5), builder.variable("y", -5, 5, integer=True)
    builder.constraint(x * x + y * y, upper=25)
    builder.objective(-x - y)
    return builder.build()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("config", [None, "native"])
@pytest.mark.parametrize(("model", "reason"), [(circle, "not proved convex"), (disc, "is convex")])
def test_the_plan_says_why_and_native_has_no_scip(model, reason, config, workers):
    events = []
    result = minuet.solve(model(), config, workers=workers, on_event=events.append)
    log = "\n".join(event.data["text"] for event in events if event.kind == "note")
    assert (result.status, result.objective) == ("optimal", pytest.approx(-7, rel=1e-4))
    assert reason in log and ("lane scip" in log) == (config is None)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ({}, ("native", "lp", "cuts")),
        ({"single_tree.tree": "scip", "oa.start": "relaxed", "oa.subproblem": "nlp"}, ("scip", "relaxed", "nlp")),
        ({"oa.start": "fixed"}, ("native", "fixed", "cuts")),
    ],
)
def test_a_plan_overrides_no_option_that_the_user_has_set(monkeypatch, given, wanted):
    options = {}
    record = lambda context, lanes, *_: options.update({lane.strategy: lane.options for lane in lanes})  # noqa: E731
    monkeypatch.setattr(auto_strategy, "run_lanes", record)
    minuet.solve(disc(), given, workers=1, isolate=True)
    assert (options["single-tree"].tree, options["oa"].start, options["oa"].subproblem) == wanted


@pytest.fixture
def command(tmp_path):
    """Starts `minuet solve` on the parabola with these lanes."""
    model, config, started = tmp_path / "parabola.nl", tmp_path / "config.yaml", []
    model.write_text(nl_file(parabola()).text)

    def start(lanes, *flags):
        config.write_text(json.dumps({"presolve": False, "duals": False, "auto": {"lanes": lanes}}))
        arguments = [sys.executable, "-m", "minuet", "solve", model, "-c", config, "--json", tmp_path / "out.json"]
        started.append(subprocess.Popen([*arguments, *flags], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_best_point_and_no_process(command, tmp_path, number):
    process = command([lane("a", ("pool",), ("point", 3), ("hang",)), lane("b", ("hang",))], "--workers", "3")
    out = tmp_path / "out.json"
    wait_for(lambda: out.exists() and json.loads(out.read_text())["objective"])
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    assert process.wait(30) == (-number if number == signal.SIGKILL else 128 + number)
    wait_for(lambda: all(map(is_gone, family)))
    assert len(family) == 4 and json.loads(out.read_text())["objective"] == 2
    assert minuet.solve(tmp_path / "parabola.nl", start=out, strategy="scripted", duals=False).objective == 2


def test_the_memory_limit_ends_the_search_with_its_best_point(command, tmp_path):
    assert command([lane("a", ("point", 3), ("grow",))], "--memory-limit", "250").wait(60) == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["objective"], result["termination"]) == (2, "memory_limit")


@pytest.mark.parametrize("page", ["parallel", "extending"])
def test_the_configs_in_the_docs_solve_a_model(root, tmp_path, page):
    (text,) = re.findall(r"```yaml\n(.*?)```", (root / "docs" / f"{page}.md").read_text(), re.S)
    (tmp_path / "shown.yaml").write_text(text)
    assert minuet.solve(circle(), tmp_path / "shown.yaml").objective == pytest.approx(-7, rel=1e-4)
