"""LP and MIP by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from minuet.graph.errors import InputError
from minuet.graph.sparse import Csr, Floats, Ints, floats, ints
from minuet.subsolvers.linear.problem import EditableProblem
from minuet.subsolvers.linear.progress import MipProgress
from minuet.subsolvers.protocols import Limits, LinearProblem, MipSearch, MipSolution, Outcome, Solution
from minuet.subsolvers.watch import Watch

_Status = highspy.HighsModelStatus
_Callback = highspy.cb.HighsCallbackType
_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kUnbounded: Outcome.UNBOUNDED,
    _Status.kUnboundedOrInfeasible: Outcome.UNBOUNDED,
    _Status.kTimeLimit: Outcome.LIMIT,
    _Status.kIterationLimit: Outcome.LIMIT,
    _Status.kSolutionLimit: Outcome.LIMIT,
    _Status.kInterrupt: Outcome.LIMIT,
}
_DEFAULTS = {"threads": 1, "small_matrix_value": 1e-12, "large_matrix_value": 1e20}
_NO_LIMIT = 2**31 - 1
_QUICK = 0.05  # seconds; an LP that takes less runs without the callback that polls for interrupts


def _accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused the {what}")


def _create(options: Mapping[str, Any], show_output: bool) -> Any:
    highs = highspy._core._Highs()  # the class `Highs` adds a modelling layer and takes over the callback
    highs.setOptionValue("output_flag", show_output)
    for name, value in {**_DEFAULTS, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS has no option '{name}' that takes the value {value!r}")
    return highs


def _run(highs: Any) -> None:
    """HiGHS refuses to run if the program around us has left it with another number of threads."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        highs.resetGlobalScheduler(False)
        highs.run()


def _load(highs: Any, problem: LinearProblem, integer: bool) -> None:
    n, rows = len(problem.cost), problem.rows
    kinds = ints(problem.integer) if integer and problem.integer is not None else np.zeros(n, np.int32)
    shape = (n, len(rows), len(rows.data), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize))
    vectors = (problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    matrix = (rows.indptr, rows.indices, rows.data)
    _accepted(highs.passModel(*shape, problem.constant, *vectors, *matrix, kinds), "problem")


class HighsLp:
    def __init__(self, problem: LinearProblem, options: Mapping[str, Any], show_output: bool) -> None:
        self._highs = _create(options, show_output)
        _load(self._highs, problem, integer=False)
        self._problem = EditableProblem(problem)
        self._columns = np.arange(len(problem.cost), dtype=np.int32)
        self._iterations = options.get("simplex_iteration_limit", _NO_LIMIT)

    def set_cost(self, cost: Floats) -> None:
        self._problem.set_cost(cost)
        _accepted(self._highs.changeColsCost(len(cost), self._columns, cost), "cost")

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        changed = ints(np.flatnonzero((lower != self._problem.lower) | (upper != self._problem.upper)))
        self._problem.set_bounds(lower, upper)
        _accepted(self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed]), "bounds")

    def add_rows(self, rows: Csr, lower: Floats, upper: Floats) -> None:
        self._problem.add_rows(rows, lower, upper)
        status = self._highs.addRows(len(rows), lower, upper, len(rows.data), rows.indptr, rows.indices, rows.data)
        _accepted(status, "rows")

    def delete_rows(self, rows: Ints) -> None:
        self._problem.delete_rows(rows)
        _accepted(self._highs.deleteRows(len(rows), ints(rows)), "deletion")

    def replace_rows(self, positions: Ints, rows: Csr, lower: Floats, upper: Floats) -> None:
        basis = self.save_basis()
        self._problem.replace_rows(positions, rows, lower, upper)
        _load(self._highs, self._problem.current, integer=False)
        self.restore_basis(basis)

    def save_basis(self) -> object:
        return self._highs.getBasis()

    def restore_basis(self, basis: Any) -> None:
        if basis.valid:
            self._highs.setBasis(basis)

    def solve(self, limits: Limits = Limits()) -> Solution:
        watch = Watch(limits)
        if watch.expired():
            return Solution(Outcome.LIMIT)
        outcome, iterations = self._run(watch, limits.iterations)
        if outcome in (Outcome.ERROR, Outcome.UNBOUNDED):  # a bad basis can cause either
            self._highs.clearSolver()
            outcome, iterations = self._run(watch, limits.iterations)
        watch.finish()
        if outcome == Outcome.INFEASIBLE:
            has_ray = self._highs.getDualRayExist()[1]
            return Solution(outcome, duals=self._highs.getDualRay()[2] if has_ray else None, iterations=iterations)
        if outcome != Outcome.OPTIMAL:
            return Solution(outcome, iterations=iterations)
        found = self._highs.getSolution()
        vectors = floats(found.col_value), floats(found.row_dual), floats(found.col_dual)
        return Solution(outcome, self._highs.getObjectiveValue(), *vectors, iterations)

    def _run(self, watch: Watch, most: int | None) -> tuple[Outcome, int]:
        highs, most = self._highs, self._iterations if most is None else most
        iterations = self._run_for(min(watch.remaining, _QUICK), most)
        if highs.getModelStatus() == _Status.kTimeLimit and not watch.expired():

            def poll(kind: int, message: str, out: Any, into: Any, data: Any) -> None:
                into.user_interrupt = watch.expired()

            highs.setCallback(poll, None)
            highs.startCallback(_Callback.kCallbackSimplexInterrupt)
            iterations += self._run_for(watch.remaining, max(0, most - iterations))
            highs.stopCallback(_Callback.kCallbackSimplexInterrupt)
        return _OUTCOMES.get(highs.getModelStatus(), Outcome.ERROR), iterations

    def _run_for(self, seconds: float, iterations: int) -> int:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on from solve to solve
        highs.setOptionValue("simplex_iteration_limit", iterations)
        _run(highs)
        return max(0, highs.getInfoValue("simplex_iteration_count")[1])


class HighsMip(EditableProblem):
    """HiGHS keeps nothing between two searches, so each gets the problem afresh."""

    def __init__(self, problem: LinearProblem, options: Mapping[str, Any], show_output: bool) -> None:
        super().__init__(problem)
        self._options, self._show_output = options, show_output
        _create(options, show_output)

    def solve(self, limits: Limits = Limits(), search: MipSearch = MipSearch()) -> MipSolution:
        watch, problem = Watch(limits), self.current
        if watch.expired():
            return MipSolution(Outcome.LIMIT)
        settings = {"mip_rel_gap": float(search.gap), "mip_abs_gap": float(search.absolute_gap)}
        settings |= {"time_limit": watch.remaining}
        is_mip = problem.integer is not None and bool(problem.integer.any())
        if is_mip:
            settings["objective_bound"] = float(search.cutoff)
        if limits.iterations is not None:
            settings["mip_max_nodes"] = limits.iterations
        highs = _create({**settings, **self._options}, self._show_output)
        _load(highs, problem, integer=True)
        if search.start is not None and is_mip:
            highs.setSolution(len(search.start), np.arange(len(search.start), dtype=np.int32), floats(search.start))
        progress = _Progress(problem, search, watch)
        highs.setCallback(progress.hear, None)
        highs.startCallback(_Callback.kCallbackMipSolution)
        highs.startCallback(_Callback.kCallbackMipInterrupt if is_mip else _Callback.kCallbackSimplexInterrupt)
        _run(highs)
        outcome, info = _OUTCOMES.get(highs.getModelStatus(), Outcome.ERROR), highs.getInfo()
        if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
            progress.add(floats(highs.getSolution().col_value))
        watch.finish()
        solved = info.objective_function_value if outcome == Outcome.OPTIMAL else -math.inf
        return progress.result(outcome, info.mip_dual_bound if is_mip else solved, max(0, info.mip_node_count))


class _Progress(MipProgress):
    def hear(self, kind: int, message: str, out: Any, into: Any, data: Any) -> None:
        if kind == int(_Callback.kCallbackMipSolution):
            self.add(np.array(out.mip_solution))
            return
        if kind == int(_Callback.kCallbackMipInterrupt):
            self.prove(out.mip_dual_bound)
        into.user_interrupt = self.watch.expired()
