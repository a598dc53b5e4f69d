"""Runs lanes until the ledger says that the run is over. It only passes messages, so it takes no core itself.

Every lane is a task in a worker, so whatever an engine does there, the incumbent and the time limit are safe. A lane
that dies or hangs starts again from the shared points and its own bound, and without the engine that it was in.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass

from minuet.strategies import registry
from minuet.strategies.context import Context
from minuet.strategies.portfolio.lanes.in_process import is_small, run_in_turn
from minuet.strategies.portfolio.lanes.lane import Lane
from minuet.strategies.portfolio.lanes.reporter import Report, Update, run_lane
from minuet.strategies.portfolio.lanes.scheduler import LaneState, Scheduler
from minuet.subsolvers.parallel import Pool, Task

TICK = 0.02
FINAL_REPORT_SECONDS = 0.25  # that a lane has after it is told to stop
SECOND_LOOK, SECOND_LOOK_SHARE = 0.1, 0.05  # seconds, and a share of the time so far, to refute a proof
GIVE_WAY_SECONDS = 0.1  # that a lane has to pause by itself; an engine may not ask for many seconds
FIRST_SLICE = 0.2  # seconds for a lane that starts before the others are planned, since it settles many a small model
CLOSE = 0.02  # a gap within which a better point is worth little
RESTARTS = 4  # of each lane
PROOFS = ("gap", "infeasible", "unbounded", "cutoff", "first_feasible")

_started: set[str] = set()


class LaneError(RuntimeError):
    """Every lane raised an exception, and there is nothing to show."""


def run_lanes(context: Context, lanes: Iterable[Lane], first_round: float = 4.0, patience: float = 2.0) -> str:
    """Returns the termination. A lane starts as soon as `lanes` yields it, if a core is free."""
    if context.model.dag.calls:  # a user's callable may have state, or no way to reach another process
        return run_in_turn(context, list(lanes))
    with closing(Supervisor(context, first_round, patience)) as supervisor:
        for lane in lanes:
            supervisor.add(lane)
        return supervisor.run()


@dataclass(eq=False)
class _Running:
    task: Task
    known: Update  # all that the lane has been told
    finishing: bool = False
    allowed: float = math.inf  # when it last had leave to run


class Supervisor:
    """Lanes may be added at any time. A caller that has other work calls `step` now and then, and any other `run`."""

    def __init__(self, context: Context, first_round: float = 4.0, patience: float = 2.0) -> None:
        self.context, self.ledger = context, context.ledger
        self.scheduler = Scheduler(context.workers, first_round, patience)
        self.states: list[LaneState] = []  # of the lanes that have not ended
        self._pool, self._running = Pool(context.workers), dict[LaneState, _Running]()
        self._pool.warn = self.ledger.warn
        self._reasons: list[str] = []
        self._faults: list[str] = []
        self._stranded: list[Lane] = []  # that no worker could take
        self._doubted: set[str] = set()  # the lanes that are not trusted
        self._clock, self._look_ends = time.monotonic(), math.inf

    def add(self, lane: Lane) -> None:
        self.states.append(state := LaneState(lane))
        if not lane.trusted:
            self._doubted.add(lane.name)
        if not lane.pooled and lane.share and len(self.states) < self.scheduler.cores:
            state.slice_ends = FIRST_SLICE
            self._start(state, 1)

    def step(self, seconds: float = 0.0) -> None:
        """Start, pause and inform the lanes, and take in their reports after waiting at most this long for one."""
        self._assign_cores()
        self._listen(seconds)

    def run(self) -> str:
        """Returns the termination."""
        ledger = self.ledger
        while self.states and (not ledger.should_stop() or self._takes_second_look()):
            self.step(min(TICK, ledger.remaining))
        if ledger.termination:
            self._await_final_reports(ledger.termination)
        elif self._stranded:
            self._reasons.append(run_in_turn(self.context, self._stranded))
        elif self._faults and not self._reasons and not ledger.pool:
            raise LaneError(self._faults[0])
        return ledger.termination or (self._reasons[-1] if self._reasons else "subsolver_failure")

    def close(self) -> None:
        self._charge()
        self._pool.close()

    def _takes_second_look(self) -> bool:
        """Whether a trusted lane that is at work may still refute the proof, as on a small model it can."""
        ledger = self.ledger
        if ledger.termination not in ("gap", "infeasible") or ledger.bound_source not in self._doubted:
            return False
        self._look_ends = min(self._look_ends, ledger.elapsed * (1 + SECOND_LOOK_SHARE) + SECOND_LOOK)
        trusted = [each for state, each in self._running.items() if state.running and state.lane.trusted]
        at_work = bool(trusted) and not any(each.finishing for each in trusted)
        return at_work and ledger.elapsed < self._look_ends and ledger.remaining > 0

    def _charge(self) -> None:
        now = time.monotonic()
        for state in self.states:
            if state.running:
                state.used += now - self._clock
                self.ledger.count("lanes", state.lane.name, 0, now - self._clock)
        self._clock = now

    def _assign_cores(self) -> None:
        ledger = self.ledger
        self._charge()
        for state in self.states:
            state.note_gap(ledger.best - ledger.bounds.get(state.lane.name, -math.inf))
        self.scheduler.cores = max(1, self.context.workers - self.context.subsolvers.pool.reserved)
        self.scheduler.has_point = bool(ledger.pool)
        self.scheduler.is_close = ledger.best - ledger.bound <= CLOSE * abs(ledger.best) < math.inf
        chosen = self.scheduler.choose(self.states, max((s.used for s in self.states), default=0), ledger.remaining)
        pooled = next((state for state in chosen if state.lane.pooled), None)
        workers = {state: 1 + (self.scheduler.cores - len(chosen)) * (state is pooled) for state in chosen}
        for state in chosen:
            if state not in self._running:
                self._start(state, workers[state])
        workers |= dict.fromkeys(self._stand_ins(chosen), 1)
        for state, running in self._running.items():
            if state.running and state not in chosen and self.scheduler.stalled(state):
                ledger.emit("detail", state.lane.name, text="has stalled, and gives up its core")
            if not state.running:
                running.task.excuse()
            state.running = state in chosen
            self._inform(running, workers.get(state, 0))
            if running.known.workers:
                running.allowed = self._clock
            if running.task.process:
                running.task.process.suspend(self._clock > running.allowed + GIVE_WAY_SECONDS)

    def _stand_ins(self, chosen: list[LaneState]) -> list[LaneState]:
        """A chosen lane may be slow to begin, or the user's backend may be full. Until it begins, another one runs."""
        others = [state for state, each in self._running.items() if state not in chosen and each.task.started]
        others.sort(key=lambda state: not self._running[state].known.workers)
        return others[: sum(not self._running[state].task.started for state in chosen)]

    def _start(self, state: LaneState, workers: int) -> None:
        self._charge()
        lane, strategy = state.lane, registry.find(state.lane.strategy)
        self.ledger.count("lanes", lane.name)
        if strategy.name in _started:  # a program that solves again should not import it in every lane
            with suppress(Exception):  # the lane will meet it too, and report it
                strategy.load_run()
        _started.add(strategy.name)
        arguments = self.context, lane, strategy, workers, time.monotonic()
        task = self._pool.start(
            run_lane, *arguments, alone=True, brief=self.context.isolated and is_small(self.context.model)
        )
        self._running[state], state.running = _Running(task, Update(list(self.ledger.pool), workers)), True

    def _inform(self, running: _Running, workers: int, stop: str | None = None) -> None:
        known = running.known.points
        if running.task.started and (update := Update(list(self.ledger.pool), workers, stop)) != running.known:
            running.task.send(Update([point for point in update.points if point not in known], workers, stop))
            running.known = update

    def _listen(self, seconds: float) -> None:
        self._pool.wait(seconds)
        for state, running in list(self._running.items()):
            for message in running.task.receive():
                if isinstance(message, Report):
                    self._take(state, message)
                else:
                    self.ledger.emit(message.kind, message.source, **message.data)
            if running.task.done:
                self._charge()
                del self._running[state]
                state.running = False
                (self._lose if running.task.lost else self._finish)(state, running.task)

    def _take(self, state: LaneState, report: Report) -> None:
        ledger = self.ledger
        best, bound = ledger.best, ledger.bound
        for assumption in report.assumptions:
            ledger.assume(assumption)
        for lane in report.discredited:
            ledger.discredit(lane)
        ledger.nodes += report.nodes
        state.nodes, state.open_nodes = state.nodes + report.nodes, report.open_nodes
        ledger.reject(report.nearest)
        ledger.add_tallies(report.tallies)
        for point in report.points:
            ledger.accept(point, report.found_by)
        for lane, claim in report.bounds.items():
            ledger.prove(claim, lane)
        if ledger.best + ledger.tolerance(ledger.best) < best or ledger.bound > bound:
            state.progressed = state.used
        self._running[state].finishing = report.finishing

    def _finish(self, state: LaneState, task: Task) -> None:
        self.states.remove(state)
        if task.refusal:
            raise task.refusal
        if not task.failure:
            self._reasons.append(task.result)
        elif not task.started:
            self._stranded.append(state.lane)
            self._warn(state, f"the lane has to run in the calling process, after the others: {task.failure}")
        else:
            self._faults.append(task.details)
            self._warn(state, f"the lane failed: {task.failure}")
            self.ledger.emit("detail", state.lane.name, text=task.details)

    def _lose(self, state: LaneState, task: Task) -> None:
        """The lane has died or hangs."""
        (kind, engine, _), subsolvers = task.engine, self.context.subsolvers
        state.restarts, state.nodes = state.restarts + 1, 0
        if state.restarts > RESTARTS and not task.started:
            self._finish(state, task)
        elif state.restarts > RESTARTS or self.ledger.termination:
            self.states.remove(state)
            place = f" in the {kind.upper()} engine {engine}" if engine else ""
            self._warn(state, f"the lane is lost{place}: {task.failure}")
        elif engine and subsolvers.ban(kind, engine):
            self._warn(
                state, f"the {kind.upper()} engine {engine} failed: {task.failure}; the lane starts again without it"
            )
        else:
            subsolvers.banned.discard((kind, engine))  # no other can take its place
            self._warn(state, f"the lane starts again from the best points: {task.failure}")

    def _warn(self, state: LaneState, text: str) -> None:
        self.ledger.emit("warning", state.lane.name, text=text)

    def _await_final_reports(self, reason: str) -> None:
        """After a proof only the lane that has it may finish. At a limit all may, for their last points and notes."""
        self._listen(0.0)  # a point that is on its way may contradict the proof
        self._charge()
        dropped = []
        for state, running in list(self._running.items()):
            awaited = state.running and running.task.started and (running.finishing or reason not in PROOFS)
            if awaited and reason != "memory_limit":
                self._inform(running, 1, reason)
            else:
                state.running = False
                dropped.append(self._running.pop(state).task)
        self._pool.kill(*dropped)
        end = time.monotonic() + FINAL_REPORT_SECONDS
        while self._running and time.monotonic() < end:
            self._listen(TICK)
