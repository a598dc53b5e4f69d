"""Subproblems in parallel, for strategies.

    nlps = FixedNlp(context)
    workers = Workers(context, nlps, FixedNlp)  # each worker builds FixedNlp(its context) once, and keeps it
    attempts = workers.map(FixedNlp.solve, [(x, "solution pool") for x in points])

A worker's context has the same model, subsolver options and goal, and a ledger of its own that knows the incumbent as
of the start of `map`. Points, nodes, statistics and warnings come back to the real ledger. Bounds do not, since a
worker sees only a part of the problem: return them. Factories, functions, arguments and results must pickle.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from minuet.graph.model import Model
from minuet.graph.model.check import Checked, check
from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.ledger import Event, Goal, Ledger, Point, Tallies
from minuet.subsolvers.options import SubsolverOptions
from minuet.subsolvers.parallel import Resident, worker
from minuet.subsolvers.toolbox import Toolbox

Member = TypeVar("Member")
Answer = TypeVar("Answer")

WORTH_WORKERS = 0.5  # seconds of work, done or foreseen, before any worker starts
WORTH_A_TRIP = 0.04  # seconds that one `map` must take, as sending calls and gathering them takes time too


class Workers(Generic[Member]):
    """`local` does the work in this process until there is enough of it. Workers use `factory(context, *arguments)`."""

    def __init__(self, context: Context, local: Member, factory: Callable[..., Member], *arguments: Any) -> None:
        self.context, self.local, self._pool = context, local, context.subsolvers.pool
        setting = context.model, context.subsolvers.options, context.subsolvers.banned, context.seed
        self._resident = Resident(_Remote, *setting, factory, arguments)
        self._factory, self._seconds, self._calls = factory, 0.0, 0

    @property
    def size(self) -> int:
        """How many calls can run at once, when the workers are up."""
        return self._pool.size

    def ready(self) -> bool:
        """Start the workers if they are not yet started, and say whether they are up. Never waits."""
        return self._pool.ready((_Remote, self._factory))

    def would_scatter(self, calls: int) -> bool:
        """Whether `map` would send this many calls to the workers, to judge by the calls so far."""
        foreseen = calls * self._seconds / max(1, self._calls)
        return calls > 1 and foreseen > WORTH_A_TRIP and self._seconds + foreseen > WORTH_WORKERS and self.ready()

    def map(self, function: Callable[..., Answer], arguments: Sequence[tuple[Any, ...]]) -> list[Answer | None]:
        """`function(member, *each)` for each tuple, wherever that is fastest. None for a call lost or not made."""
        answers: list[Answer | None] = []
        while left := len(arguments) - len(answers):
            if self.context.ledger.should_stop():
                return answers + [None] * left
            if self.would_scatter(left):
                return answers + self.scatter(function, arguments[len(answers) :])
            began = time.perf_counter()
            answers.append(function(self.local, *arguments[len(answers)]))
            self._seconds, self._calls = self._seconds + time.perf_counter() - began, self._calls + 1
        return answers

    def scatter(
        self,
        function: Callable[..., Answer],
        arguments: Sequence[tuple[Any, ...]],
        meanwhile: Callable[[], bool] | None = None,
    ) -> list[Answer | None]:
        """Like `map`, but always on the workers. For callers that know the work is large and `ready` is true."""
        ledger, began = self.context.ledger, time.monotonic()
        request = _Request(function, ledger.goal, began, ledger.nodes, list(map(_plain, ledger.pool)))
        calls = [(self._resident, request, each) for each in arguments]
        tasks = dict(self._pool.map(_Remote.perform, calls, ledger.should_stop, meanwhile=meanwhile))
        for task in tasks.values():
            if task.refusal:
                raise task.refusal
            if task.failure:
                self.context.subsolvers.report_failure("parallel call", task.failure)
        ledger.count("subsolvers", "parallel calls", len(arguments), time.monotonic() - began)
        replies = (tasks[k].result if k in tasks else None for k in range(len(calls)))
        return [None if reply is None else self._absorb(reply) for reply in replies]

    def _absorb(self, reply: _Reply) -> Any:
        ledger = self.context.ledger
        for x, source in reply.points:
            ledger.submit(x, source)
        for text in reply.warnings:
            ledger.warn(text)
        ledger.nodes += reply.nodes
        ledger.add_tallies(reply.tallies)
        return reply.answer


def _plain(point: Point) -> Point:
    """A worker knows only the strategy's model, and a caller's check may hold more than can be sent."""
    return replace(point, checked=Checked(point.x, point.checked.objective, point.checked.violation, True))


@dataclass(frozen=True)
class _Request:
    function: Callable[..., Any]
    goal: Goal
    sent: float  # on the caller's clock
    nodes: int
    pool: list[Point]


@dataclass(frozen=True)
class _Reply:
    answer: Any
    points: list[tuple[Floats, str]]
    warnings: list[str]
    nodes: int
    tallies: Tallies


class _Remote:
    """A member with its context, in a worker."""

    def __init__(
        self,
        model: Model,
        options: SubsolverOptions,
        banned: set[tuple[str, str]],
        seed: int,
        factory: Callable[..., Any],
        arguments: tuple[Any, ...],
    ) -> None:
        self._model, self._events = model, list[Event]()
        self._ledger = ledger = Ledger(self._check, listeners=[self._events.append], poll=self._poll)
        toolbox = Toolbox(options, ledger.count, ledger.warn)
        toolbox.banned, toolbox.on_call = banned, worker.enter_engine
        self._member = factory(Context(model, toolbox, ledger, seed), *arguments)

    def perform(self, request: _Request, arguments: tuple[Any, ...]) -> _Reply:
        ledger = self._ledger
        ledger.reset(replace(request.goal, deadline=request.goal.deadline + worker.clock_shift(request.sent)))
        ledger.pool = list(request.pool)
        ledger.nodes, known = request.nodes, set(ledger.pool)
        self._events.clear()
        answer = request.function(self._member, *arguments)
        source = next((event.data["found_by"] for event in reversed(self._events) if event.kind == "incumbent"), "")
        points = [(point.x, source) for point in ledger.pool if point not in known]
        warnings = [event.data["text"] for event in self._events if event.kind == "warning"]
        return _Reply(answer, points, warnings, ledger.nodes - request.nodes, ledger.take_tallies())

    def _check(self, x: Floats) -> tuple[Floats, Checked] | None:
        checked = check(self._model, x[: self._model.variable_count])
        return (checked.x, checked) if checked.feasible else None

    def _poll(self) -> None:
        if worker.cancelled():
            self._ledger.stop("interrupted")
