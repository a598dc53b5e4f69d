"""One branch-and-bound search by SCIP, which reports its points and bounds as it goes."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_HEURTIMING, SCIP_RESULT, SCIP_STAGE

from minuet.graph.errors import InputError
from minuet.graph.sparse import Floats, floats
from minuet.graph.tolerances import INFINITE_BOUND
from minuet.subsolvers.protocols import Outcome
from minuet.subsolvers.watch import Watch

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "inforunbd": Outcome.UNBOUNDED,
    "unknown": Outcome.ERROR,
}
_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.PRESOLVEROUND | SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED
)


def configure(scip: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            scip.setParam(name, value)
        except (KeyError, LookupError, ValueError, TypeError, OverflowError):
            raise InputError(f"SCIP has no option '{name}' that takes the value {value!r}") from None


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """In memory where possible, since a lane that is killed would leave a real one behind."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        with open(os.memfd_create("minuet"), "rb") as file:
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        import tempfile

        with tempfile.TemporaryDirectory(prefix="minuet-") as folder:
            yield Path(folder, "problem")


class ScipSearch:
    """`text` is a problem as `cip` writes it. Set the three callbacks, which do nothing by default, and `run`."""

    def __init__(self, text: str, show_output: bool) -> None:
        self.on_point: Callable[[Floats], None] = lambda x: None
        self.on_bound: Callable[[float], None] = lambda bound: None
        self.next_point: Callable[[], Floats | None] = lambda: None  # one that was found elsewhere
        self.scip = scip = pyscipopt.Model()
        scip.hideOutput(not show_output)
        configure(scip, {"misc/catchctrlc": False, "lp/threads": 1})
        with _scratch_file() as path:
            path.write_text(text, encoding="ascii")
            scip.readProblem(str(path), "cip")
        self.variables = sorted(scip.getVars(), key=lambda variable: int(variable.name[1:]))

    @property
    def bound(self) -> float:
        """Its minus infinity of -1e20 can come back with a constant added."""
        bound = self.scip.getDualbound()
        return bound if -0.01 * INFINITE_BOUND < bound < INFINITE_BOUND else math.copysign(math.inf, bound)

    @property
    def nodes(self) -> int:
        return self.scip.getNTotalNodes()

    def points(self, most: int) -> list[Floats]:
        return [self.point(solution) for solution in self.scip.getSols()[:most]]

    def run(self, watch: Watch) -> Outcome:
        scip = self.scip
        if (x := self.next_point()) is not None:
            scip.addSol(self._solution(x))
        scip.includeEventhdlr(_Listener(lambda event: watch.call(self._hear, event, watch)), "minuet", "reports")
        timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
        feeder = _Feeder(lambda: watch.call(self._feed))
        scip.includeHeur(feeder, "minuet", "points from elsewhere", "M", priority=10**8, timingmask=timing)
        scip.setParam("limits/time", min(watch.remaining, scip.getParam("limits/time")))
        scip.optimizeNogil()
        watch.finish()
        return _OUTCOMES.get(scip.getStatus(), Outcome.LIMIT)

    def _hear(self, event: Any, watch: Watch) -> None:
        stage = self.scip.getStage()
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.on_point(self.point(self.scip.getBestSol()))
        elif stage == SCIP_STAGE.SOLVING and math.isfinite(bound := self.bound):
            self.on_bound(bound)
        if stage in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING) and watch.expired():
            self.scip.interruptSolve()

    def _feed(self) -> bool:
        x = self.next_point()
        return x is not None and self.scip.trySol(self._solution(x), printreason=False)

    def point(self, solution: Any) -> Floats:
        return floats([solution[variable] for variable in self.variables])

    def _solution(self, x: Floats) -> Any:
        solution = self.scip.createOrigSol()
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            solution[variable] = value
        return solution


class _Listener(pyscipopt.Eventhdlr):
    def __init__(self, hear: Callable[[Any], None]) -> None:
        self._hear = hear

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        self._hear(event)


class _Feeder(pyscipopt.Heur):
    def __init__(self, feed: Callable[[], bool]) -> None:
        self._feed = feed

    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, int]:
        return {"result": SCIP_RESULT.FOUNDSOL if self._feed() else SCIP_RESULT.DIDNOTRUN}
