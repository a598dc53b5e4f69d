"""The ledger: the incumbent, the solution pool, the proven bound and the limits. It alone decides the status.

Strategies hand in points of the model that they were given, and bounds on its objective, which is always minimised.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from msgspec import Struct

from minuet.graph.model.check import Checked
from minuet.graph.sparse import Floats
from minuet.graph.tolerances import ZERO_OBJECTIVE
from minuet.strategies.gap import relative_gap
from minuet.subsolvers.protocols import Limits

GAP_MARGIN = 0.99  # prune a little inside the gap, so that rounding cannot leave it open
ZERO_GAP = 1e-12  # what meets a requested gap of zero
CONTRADICTION = 1e-4  # a checked point this far below a bound, relatively, is more than tolerances explain
RESTART = "restart"  # a termination that only strategies see
STEP_ERROR, VALUE_ERROR = 1e-3, 1e-6  # an objective that moves in steps may be off by these shares of step and value


@dataclass(frozen=True)
class Goal:
    """When a run may stop, and what it keeps."""

    deadline: float = math.inf  # on the clock of `time.monotonic`
    gap: float = 1e-4
    absolute_gap: float = 1e-6
    only_at_zero: bool = False  # the absolute gap holds only for an objective within twice that of zero
    cutoff: float = math.inf  # only points below it are wanted
    node_limit: int | None = None
    first_feasible: bool = False
    solutions: int = 1  # keep the k best points...
    distance: float = 1e-3  # ...that differ by at least this in some variable
    step: float = 0.0  # if not 0, every objective is a multiple of it...
    origin: float = 0.0  # ...plus this
    runaway: bool = False  # the objective falls for ever on an open range, so no finite bound can be true

    def round_up(self, value: float) -> float:
        """The least objective that is not below a value, allowing for the error of that."""
        if not self.step or not abs(value) < 2**53 * self.step:
            return value
        steps = math.ceil((value - self._error(value) - self.origin) / self.step)
        return max(value, self.origin + self.step * steps)

    def just_above_next(self, value: float) -> float:
        """Above the next better objective than this one, by enough that `round_up` leads back."""
        if not self.step:
            return value
        steps = math.ceil((value - self._error(value) - self.origin) / self.step) - 1
        return self.origin + self.step * steps + 3 * self._error(value)

    def _error(self, value: float) -> float:
        return STEP_ERROR * self.step + VALUE_ERROR * max(1.0, abs(value), abs(self.origin))


@dataclass(frozen=True, eq=False)
class Point:
    x: Floats  # in the strategies' model
    value: float  # the objective, to be minimised
    checked: Checked  # the same point in the user's model
    source: str


class Event(Struct, frozen=True):
    """`kind` is incumbent, bound, iteration (its data are the columns of a log line), note, detail or warning."""

    kind: str
    seconds: float
    source: str
    data: dict[str, Any]


class Tally(Struct):
    count: int = 0
    seconds: float = 0.0


Tallies = list[tuple[str, str, int, float]]  # the arguments of `Ledger.count`


@dataclass(eq=False)
class Ledger:
    """`checker` tests a strategy's point on the user's model, and returns it or its repair if that is feasible."""

    checker: Callable[[Floats], tuple[Floats, Checked] | None]
    goal: Goal = field(default_factory=Goal)
    unit: float = 1.0  # the user's objective is this times that of the strategies; negative if it is maximised
    listeners: list[Callable[[Event], None]] = field(default_factory=list)
    started: float = field(default_factory=time.monotonic)
    lane: str = ""  # who is reporting now
    poll: Callable[[], None] | None = None  # called whenever a strategy asks whether to stop

    def __post_init__(self) -> None:
        self.reset(self.goal)

    def __getstate__(self) -> dict[str, Any]:
        """A lane's copy leaves behind those who listen in this process."""
        return vars(self) | {"listeners": [], "poll": None}

    def reset(self, goal: Goal) -> None:
        """Forget everything, as a worker does between calls."""
        self.goal = goal
        self.pool: list[Point] = []  # best first
        self.bounds: dict[str, float] = {}  # by lane, so that a lane that is proved wrong can be struck out
        self.discredited: set[str] = set()
        self.assumptions: list[str] = []
        self.statistics: dict[str, dict[str, Tally]] = defaultdict(lambda: defaultdict(Tally))
        self.nodes = self.open_nodes = 0
        self.effort = 0.0  # seconds as `heuristics.effort` foresees them
        self.nearest: Checked | None = None  # of the points that failed the check, the one that missed by least
        self.unbounded = False  # set once a way without limit has been checked
        self.restarting = False  # the search is to end, and to start again on another reduction of the model
        self._stop: str | None = None

    @property
    def incumbent(self) -> Point | None:
        return self.pool[0] if self.pool else None

    @property
    def best(self) -> float:
        return self.pool[0].value if self.pool else math.inf

    @property
    def bound(self) -> float:
        return min(max(self.bounds.values(), default=-math.inf), self.best)

    @property
    def bound_source(self) -> str | None:
        return max(self.bounds, key=self.bounds.__getitem__, default=None)

    @property
    def cutoff(self) -> float:
        """A search may drop whatever cannot get below this value. What it drops has this value as its bound."""
        if len(self.pool) < self.goal.solutions:
            return self.goal.cutoff
        last = self.pool[-1].value
        return min(self.goal.cutoff, last - GAP_MARGIN * self.tolerance(last), self.goal.just_above_next(last))

    @property
    def zero(self) -> float:
        """The size, in the user's units, up to which the gap of an objective is shown as a distance."""
        return 2 * self.goal.absolute_gap * abs(self.unit) if self.goal.only_at_zero else ZERO_OBJECTIVE

    @property
    def gap(self) -> float | None:
        return relative_gap(self.shown(self.best), self.shown(self.bound), self.zero)

    def shown(self, value: float | None) -> float | None:
        """A strategy's value as the user's objective, for the log. None if it is not finite."""
        return self.unit * value if value is not None and math.isfinite(value) else None

    def tolerance(self, value: float) -> float:
        goal = self.goal
        absolute = 0.0 if goal.only_at_zero and abs(value) > 2 * goal.absolute_gap else goal.absolute_gap
        return max(absolute, goal.gap * abs(value))

    @property
    def status(self) -> str:
        if not self.pool:
            return "infeasible" if self.bound == math.inf else "unknown"
        if self.unbounded:
            return "unbounded"
        slack = ZERO_GAP * abs(self.best)
        return "optimal" if self.best - self.bound <= self.tolerance(self.best) + slack else "feasible"

    def submit(self, x: Floats, source: str = "") -> float | None:
        """Check a point and keep it if it is among the best. Returns its objective, or None if it is infeasible."""
        found = self.checker(x)
        if found is None:
            return None
        point = Point(found[0], found[1].objective / self.unit, found[1], self.lane)
        self.accept(point, source)
        return point.value

    def accept(self, point: Point, source: str = "") -> None:
        """Keep a point that has been checked."""
        improves = point.value < self.best
        self._strike_out_bounds_above(point.value)
        if point.value >= self.goal.cutoff:
            return
        near = [other for other in self.pool if _distance(point, other) < self.goal.distance]
        if any(other.value <= point.value for other in near):
            return
        kept = [other for other in self.pool if other not in near]
        self.pool = sorted([*kept, point], key=lambda other: other.value)[: self.goal.solutions]
        if improves:
            self.emit("incumbent", point.source, objective=self.unit * point.value, found_by=source)

    def reject(self, missed: Checked | None) -> None:
        """Note a point that failed the check, for a run that finds no other to say what it missed."""
        if missed and np.isfinite(missed.x).all() and (not self.nearest or missed.violation < self.nearest.violation):
            self.nearest = missed

    def prove(self, bound: float, lane: str | None = None) -> None:
        """Record that no point is below `bound`. Infinity says that the model is infeasible."""
        lane = self.lane if lane is None else lane
        bound = self.goal.round_up(bound)
        if self.unbounded or (self.goal.runaway and bound < math.inf):
            return
        if lane in self.discredited or not bound > self.bounds.get(lane, -math.inf):
            return
        before = self.bound
        self.bounds[lane] = bound
        if self.goal.solutions == 1:  # a search for several points goes on past the best one
            self._strike_out_bounds_above(self.best)
        if self.bound > before:
            self.emit("bound", lane, bound=self.unit * self.bound)

    def prove_unbounded(self) -> None:
        self.unbounded = True
        self.bounds.clear()

    def convert(self, unit: float, project: Callable[[Floats], Floats]) -> None:
        """Carry on with another reduction of the model. `project` takes a user's point into it."""
        self.bounds = {lane: bound * self.unit / unit for lane, bound in self.bounds.items()}
        self.pool = [replace(p, x=project(p.checked.x), value=p.checked.objective / unit) for p in self.pool]
        self.unit, self.restarting = unit, False

    def discredit(self, lane: str) -> None:
        """Drop what a lane has claimed and will claim."""
        self.discredited.add(lane)
        self.bounds.pop(lane, None)

    def assume(self, assertion: str) -> None:
        if assertion not in self.assumptions:
            self.assumptions.append(assertion)

    def stop(self, reason: str) -> None:
        """End the run from outside. Safe in a signal handler."""
        self._stop = self._stop or reason

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.goal.deadline - time.monotonic())

    @property
    def termination(self) -> str | None:
        """Why the run has to end now, if it has to."""
        status = self.status
        if status in ("infeasible", "unbounded"):
            return status
        if status == "optimal" and self.goal.solutions == 1:
            return "gap"
        if max(self.bounds.values(), default=-math.inf) >= self.cutoff:
            return "gap" if self.pool else "cutoff"
        if self.goal.first_feasible and self.pool:
            return "first_feasible"
        if self.goal.node_limit is not None and self.nodes >= self.goal.node_limit:
            return "node_limit"
        if self._stop or time.monotonic() >= self.goal.deadline:
            return self._stop or "time_limit"
        return RESTART if self.restarting else None

    def should_stop(self) -> bool:
        if self.poll:
            self.poll()
        return self.termination is not None

    def limits(self, seconds: float = math.inf, iterations: int | None = None) -> Limits:
        """For a call to a subsolver that has to end when the run does."""
        return Limits(min(seconds, self.remaining), iterations, self.should_stop)

    def emit(self, kind: str, source: str | None = None, **data: Any) -> None:
        event = Event(kind, self.elapsed, self.lane if source is None else source, data)
        for listener in self.listeners:
            listener(event)

    def note(self, text: str) -> None:
        self.emit("note", text=text)

    def warn(self, text: str) -> None:
        self.emit("warning", text=text)

    def count(self, group: str, name: str, count: int = 1, seconds: float = 0.0) -> None:
        """Add to a statistic. The groups are subsolvers, cuts, heuristics and reductions."""
        tally = self.statistics[group][name]
        tally.count += count
        tally.seconds += seconds

    def take_tallies(self) -> Tallies:
        """Remove the statistics, for another process's ledger to add."""
        groups = self.statistics.items()
        tallies = [(group, name, t.count, t.seconds) for group, names in groups for name, t in names.items()]
        self.statistics.clear()
        return tallies

    def add_tallies(self, tallies: Tallies) -> None:
        for tally in tallies:
            self.count(*tally)

    @contextmanager
    def timed(self, group: str, name: str, count: int = 1) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.count(group, name, count, time.perf_counter() - start)

    def _strike_out_bounds_above(self, value: float) -> None:
        margin = max(self.tolerance(value), CONTRADICTION * max(1.0, abs(value)))
        for lane in [lane for lane, bound in self.bounds.items() if bound > value + margin]:
            self.discredit(lane)
            self.warn(f"a checked point contradicts the bound from {lane or 'the search'}, whose claims are dropped")


def _distance(a: Point, b: Point) -> float:
    return float(np.abs(a.checked.x - b.checked.x).max(initial=0.0))
