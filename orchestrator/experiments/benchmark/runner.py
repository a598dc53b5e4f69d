"""One run: start the competitor, read what it claims, and check its point. The verdict comes later."""

from __future__ import annotations

import json
import math
import platform
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from msgspec import Struct

from minuet import formats
from minuet.diagnosis.answers import Answer, read_answer
from minuet.diagnosis.examination import judge
from minuet.experiments.benchmark.plan import Competitor, Executable
from minuet.experiments.benchmark.process import Ended, supervise
from minuet.files import InputError
from minuet.formats.sol import read_sol
from minuet.graph.ampl import sol as codes
from minuet.graph.ampl.nl import nl_file
from minuet.graph.model import Model
from minuet.graph.sparse import Floats
from minuet.machine import environment
from minuet.result import Result

FEASIBLE = 1e-5  # scaled, and loose enough for any solver's own default
PROOFS = {codes.SOLVED: "optimal", codes.INFEASIBLE: "infeasible", codes.UNBOUNDED: "unbounded"}
_READING = threading.Lock()  # a .py model is run to be read


@dataclass(frozen=True)
class Job:
    key: tuple[str, str, int]  # instance, competitor, seed
    path: Path
    competitor: Competitor
    seconds: float
    megabytes: float
    files: dict[str, bytes] | None = None  # the model and its names, for a machine that does not have `path`


class Record(Struct, frozen=True, kw_only=True):
    version: int = 1
    instance: str
    competitor: str
    seed: int
    status: str | None = None  # as claimed; None if the run gave no result
    termination: str = ""
    objective: float | None = None  # of the point, as we computed it
    reported: float | None = None
    bound: float | None = None
    flaw: str = ""  # what is wrong with the point
    failure: str = ""  # why there is no result
    warnings: list[str] = []  # of faults that the run survived
    seconds: float = 0.0
    megabytes: float = 0.0
    nodes: int | None = None
    incumbents: list[tuple[float, float]] = []  # seconds and objective
    maximize: bool = False
    sizes: dict[str, int] = {}
    machine: str = ""
    environment: dict[str, Any] = {}  # of a cluster's worker; the manifest has that of this machine

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance, self.competitor, self.seed


def perform(job: Job, cancelled: Callable[[], bool]) -> Record:
    fields: dict[str, Any] = dict(zip(("instance", "competitor", "seed"), job.key, strict=True))
    with tempfile.TemporaryDirectory(prefix="minuet-bench-") as name:
        scratch, path = Path(name), job.path
        if job.files:
            fields["environment"] = environment()
            (scratch / "given").mkdir()
            for file, content in job.files.items():
                (scratch / "given" / file).write_bytes(content)
            path = scratch / "given" / path.name
        try:
            with _READING:
                model = formats.read(path)
            fields |= {"maximize": model.maximize, "sizes": _sizes(model)}
            entrant = (_Ampl if isinstance(job.competitor, Executable) else _Minuet)(job, model, path, scratch)
            ended = supervise(entrant.command(), entrant.cwd, scratch, job.seconds, job.megabytes, cancelled)
            fields |= {"seconds": round(ended.seconds, 4), "megabytes": round(ended.megabytes, 1)}
            fields |= _outcome(entrant, ended)
        except (InputError, OSError) as error:
            fields["failure"] = str(error).replace(name + "/", "")
    return Record(machine=platform.node(), **fields)


def _outcome(entrant: _Minuet | _Ampl, ended: Ended) -> dict[str, Any]:
    if ended.killed_for == "time":
        return {"termination": "killed", "failure": "ran past its time limit"}
    stopped = {"termination": "memory_limit"} if ended.killed_for else {}
    if not entrant.answer.exists() or (ended.code and not stopped and isinstance(entrant, _Minuet)):
        last = ended.output.splitlines()[-2:]
        cause = (
            "passed its memory limit" if stopped else f"exit code {ended.code}: {' '.join(last)[-300:] or 'no result'}"
        )
        return stopped | {"failure": cause}
    fields, x = entrant.read()
    if x is not None:
        found = judge(entrant.model, Answer(x), FEASIBLE, scaled=True)
        flaws = [f"{o.name}: {o.detail}" for check in found.checks.values() for o in check.offenders[:1]]
        fields |= {"flaw": "; ".join(flaws), "objective": found.objective if math.isfinite(found.objective) else None}
        if not flaws and not fields.get("incumbents"):
            fields["incumbents"] = [(ended.seconds, found.objective)]
    return fields | stopped


@dataclass
class _Minuet:
    job: Job
    model: Model
    path: Path
    scratch: Path
    cwd = None  # ours, so that a relative path in a config or a model means what it does to `minuet solve`

    @property
    def answer(self) -> Path:
        return self.scratch / "result.json"

    def command(self) -> list[str]:
        (config := self.scratch / "config.yaml").write_text(yaml.safe_dump(self.job.competitor), "utf-8")
        limits = ["--time-limit", str(self.job.seconds), "--seed", str(self.job.key[2])]
        outputs = ["--json", str(self.answer), "--trace", str(self.scratch / "trace.jsonl"), "-q"]
        return [sys.executable, "-P", "-m", "minuet", "solve", str(self.path), "-c", str(config), *limits, *outputs]

    def read(self) -> tuple[dict[str, Any], Floats | None]:
        result, incumbents, warnings = Result.load(self.answer), [], []
        with open(self.scratch / "trace.jsonl", "rb") as trace, suppress(ValueError):  # a kill may cut its last line
            for event in map(json.loads, trace):
                if event["kind"] == "incumbent":
                    incumbents.append((event["seconds"], event["data"]["objective"]))
                elif event["kind"] == "warning":
                    warnings.append(event["data"]["text"])
        fields = {name: getattr(result, name) for name in ("status", "termination", "bound", "nodes")}
        x = None if result.variables is None else read_answer(result, self.model).x
        return fields | {"reported": result.objective, "incumbents": incumbents, "warnings": warnings}, x


class _Ampl:
    def __init__(self, job: Job, model: Model, path: Path, scratch: Path) -> None:
        assert isinstance(job.competitor, Executable)
        self.job, self.solver, self.model, self.answer = job, job.competitor, model, scratch / "model.sol"
        self.cwd = scratch
        self.columns = np.arange(model.variable_count, dtype=np.int32)
        if path.suffix.lower() == ".nl":
            shutil.copyfile(path, scratch / "model.nl")
        else:
            written = nl_file(model)
            (scratch / "model.nl").write_text(written.text, "utf-8")
            self.columns = written.columns

    def command(self) -> list[str]:
        seconds, seed = f"{self.job.seconds:g}", str(self.job.key[2])
        arguments = (each.replace("{time_limit}", seconds).replace("{seed}", seed) for each in self.solver.arguments)
        return [self.solver.executable, "model.nl", "-AMPL", *arguments]

    def read(self) -> tuple[dict[str, Any], Floats | None]:
        """A solver writes its last iterate whatever happened, so that is a claim only where the code says solved."""
        sol = read_sol(self.answer)
        if sol.x is not None and len(sol.x) != len(self.columns):
            raise InputError(f"the .sol file has {len(sol.x)} values for {len(self.columns)} variables")
        x = None if sol.x is None else sol.x[np.argsort(self.columns)]
        kind = codes.LIMIT if sol.code is None else sol.code // 100 * 100
        if kind != codes.SOLVED and x is not None and not judge(self.model, Answer(x), FEASIBLE, scaled=True).passed:
            x = None
        status = (PROOFS if self.solver.proves else {}).get(kind, "unknown" if x is None else "feasible")
        return {"status": status, "termination": "time_limit" if kind == codes.LIMIT else f"code {sol.code}"}, x


def _sizes(model: Model) -> dict[str, int]:
    return {"variables": model.variable_count, "integers": int(model.integer.sum()), "rows": model.row_count}
