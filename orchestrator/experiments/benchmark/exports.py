"""The tables and the trace files of an experiment."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from minuet.experiments.benchmark.measures import Standing, primal_integral
from minuet.experiments.benchmark.verdicts import Judged

RECORDED = ("status", "termination", "objective", "bound", "seconds", "nodes", "megabytes")
TRACE_COLUMNS = (
    "InputFileName,ModelType,SolverName,Direction,NumberOfEquations,NumberOfVariables,NumberOfDiscreteVariables,"
    "ModelStatus,SolverStatus,ObjectiveValue,ObjectiveValueEstimate,SolverTime,NumberOfNodes"
)
# GAMS's codes.
MODEL_STATUS = {"optimal": 1, "feasible": 8, "unbounded": 18, "infeasible": 19, "unknown": 14, None: 13}
FEASIBLE_CONTINUOUS = 7
SOLVER_STATUS = {"iteration_limit": 2, "node_limit": 2, "time_limit": 3, "memory_limit": 3, "interrupted": 8}
NORMAL, TERMINATED, SYSTEM_FAILURE = 1, 4, 13


def run_rows(runs: Sequence[Judged], limit: float) -> list[list[Any]]:
    rows: list[list[Any]] = [
        ["instance", "competitor", "seed", "set", "verdict", "found", *RECORDED, "primal_integral", "flag", "warnings"]
    ]
    for run in runs:
        recorded = (getattr(run.record, name) for name in RECORDED)
        remarks = run.flag, "; ".join(dict.fromkeys(run.record.warnings))
        rows.append(
            [*run.record.key, run.group, run.verdict, run.found, *recorded, primal_integral(run, limit), *remarks]
        )
    return rows


def standing_rows(standings: Sequence[Standing]) -> list[list[Any]]:
    rows: list[list[Any]] = [
        ["set", "competitor", "runs", "solved", "found", "wrong", "failed", "mean s", "primal integral"]
    ]
    for s in standings:
        integral = "-" if s.primal_integral is None else f"{s.primal_integral:.2f}"
        rows.append(
            [s.group, s.competitor, s.runs, s.solved, s.found, s.wrong, s.failed, f"{s.mean_seconds:.2f}", integral]
        )
    return rows


def gams_trace(runs: Sequence[Judged]) -> str:
    """For PAVER. As with GAMS's Examiner, a run that fails its check counts as one that returned no solution."""
    lines = ["* Trace Record Definition", "* GamsSolve", f"* {TRACE_COLUMNS}", "*"]
    for run in runs:
        record, sizes = run.record, run.record.sizes
        discrete = sizes.get("integers", 0)
        model_status = (
            FEASIBLE_CONTINUOUS if record.status == "feasible" and not discrete else MODEL_STATUS[record.status]
        )
        solver_status = SYSTEM_FAILURE if record.status is None else SOLVER_STATUS.get(record.termination, NORMAL)
        objective = record.objective
        bound = objective if record.bound is None and record.status == "optimal" else record.bound
        if run.verdict == "wrong":
            model_status, solver_status, objective, bound = MODEL_STATUS["unknown"], TERMINATED, None, None
        cells: list[Any] = [
            _word(record.instance),
            "MINLP" if discrete else "NLP",
            _word(record.competitor),
            int(record.maximize),
        ]
        cells += [sizes.get("rows"), sizes.get("variables"), discrete, model_status, solver_status]
        cells += [objective, bound, record.seconds, record.nodes]
        lines.append(",".join("NA" if cell is None else str(cell) for cell in cells))
    return "\n".join(lines) + "\n"


def _word(name: str) -> str:
    """The format has no quoting."""
    return re.sub(r"^[-+]|[^\w.+-]", "_", name)
