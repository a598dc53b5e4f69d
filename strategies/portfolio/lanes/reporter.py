"""Inside a lane's task: runs the strategy on a copy of the ledger, and keeps that in step with the real one.

A lane gives way by waiting here, the next time that its strategy or an engine asks the ledger whether to stop.
"""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import replace

from msgspec import Struct

from minuet.graph.model.check import Checked
from minuet.strategies.context import Context
from minuet.strategies.ledger import Event, Point, Tallies
from minuet.strategies.portfolio.lanes.lane import Lane
from minuet.strategies.registry import Strategy
from minuet.subsolvers.parallel import worker

LISTEN_SECONDS = 0.003
REPORT_SECONDS = 0.05
PAUSE_SECONDS = 1.0  # a message ends the wait sooner


class Report(Struct, frozen=True):
    """What a lane has done since its last report. Bounds of other lanes never reach it, so its own are its own."""

    points: list[Point]
    found_by: str
    bounds: dict[str, float]
    discredited: set[str]
    assumptions: list[str]
    nodes: int
    open_nodes: int
    tallies: Tallies
    finishing: bool
    nearest: Checked | None  # a new best attempt, while there is no point


class Update(Struct, frozen=True):
    """From the supervisor to a lane."""

    points: list[Point]
    workers: int  # with none, it has to pause
    stop: str | None = None


def run_lane(context: Context, lane: Lane, strategy: Strategy, workers: int, sent: float) -> str:
    """The task. Returns why the strategy stopped."""
    ledger, subsolvers, shift = context.ledger, context.subsolvers, worker.clock_shift(sent)
    if not subsolvers.options.show_output:
        worker.mute()
    ledger.started, ledger.goal = ledger.started + shift, replace(ledger.goal, deadline=ledger.goal.deadline + shift)
    subsolvers.on_call, subsolvers.pool.workers = worker.enter_engine, workers
    with closing(_Reporter(context, lane)), closing(subsolvers.pool):
        return strategy.load_run()(replace(context, workers=workers), lane.options)


class _Reporter:
    def __init__(self, context: Context, lane: Lane) -> None:
        self.pool, self.caller = context.subsolvers.pool, worker.caller()
        self.ledger = ledger = context.ledger
        ledger.lane, ledger.listeners, ledger.poll = lane.name, [self._hear], self._poll
        ledger.bounds = {name: bound for name, bound in ledger.bounds.items() if name == lane.name}  # of a restart
        ledger.take_tallies()
        self._shared, self._nodes = set(ledger.pool), ledger.nodes
        self._nearest = ledger.nearest
        self._next_listen = self._next_report = 0.0
        self._listening = self._paused = False

    def close(self) -> None:
        self._report(finishing=True)

    def _hear(self, event: Event) -> None:
        if self._listening:
            return
        if event.kind == "incumbent":
            self._report(event.data["found_by"])
        elif event.kind == "bound":
            if self.ledger.termination or time.monotonic() >= self._next_report:
                self._report()
        else:
            if event.kind == "warning":
                self._report()
            self.caller.send(event)

    def _poll(self) -> None:
        now = time.monotonic()
        if now < self._next_listen:
            return
        self._next_listen = now + LISTEN_SECONDS
        self._listen(0.0)
        if now >= self._next_report or self._paused:
            self._report()
        while self._paused and not self.ledger.termination:
            self._listen(PAUSE_SECONDS)

    def _listen(self, seconds: float) -> None:
        for update in self.caller.receive(seconds):
            self._take(update.points)
            self.pool.workers, self._paused = max(1, update.workers), not update.workers
            if update.stop:
                self.ledger.stop(update.stop)
        if self.caller.cancelled():
            self.ledger.stop("interrupted")

    def _take(self, points: list[Point]) -> None:
        self._shared.update(points)
        self._listening = True  # the supervisor knows all that follows from these points
        for point in points:
            self.ledger.accept(point)
        self._listening = False

    def _report(self, found_by: str = "", finishing: bool = False) -> None:
        ledger = self.ledger
        points = [point for point in ledger.pool if point not in self._shared]
        nodes, self._nodes, self._shared = ledger.nodes - self._nodes, ledger.nodes, set(ledger.pool)
        claims = ledger.bounds, ledger.discredited, ledger.assumptions
        work = nodes, ledger.open_nodes, ledger.take_tallies()
        finishing = finishing or ledger.termination is not None
        nearest, self._nearest = (
            None if ledger.pool or ledger.nearest is self._nearest else ledger.nearest,
            ledger.nearest,
        )
        self.caller.send(Report(points, found_by, *claims, *work, finishing, nearest))
        self._next_report = time.monotonic() + REPORT_SECONDS
