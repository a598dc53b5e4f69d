"""The semidefinite relaxation in the tree. It is iterated and cut while its bound is set to reach the cutoff."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.blas import one_blas_thread
from minuet.graph.model import Model
from minuet.graph.model.check import check
from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.search.domain import Domain
from minuet.strategies.search.driver import Search, searched_model
from minuet.strategies.search.node_solver import NodeSolver
from minuet.strategies.search.options import TreeOptions
from minuet.strategies.search.plugins import BranchingRule, Heuristic, Node, Relaxation
from minuet.strategies.search.propagators.intervals import Intervals
from minuet.strategies.search.relaxations.semidefinite.kernels import descend
from minuet.strategies.search.relaxations.semidefinite.program import Box, MatrixProgram, matrix_program
from minuet.strategies.search.relaxations.semidefinite.relaxation import Iterate, Semidefinite
from minuet.strategies.search.tree import Tree
from minuet.subsolvers.lp.status import Status

MOST_VARIABLES = 600  # each iteration takes eigenvalues of a matrix of this order
DENSE = 3  # products for each variable
BINARIES = 0.4  # their least share in a model with rows
ITERATIONS = 25  # between two rounds of cuts
LEAST_ROUNDS, ROOT_ROUNDS = 2, 10
HORIZON = 10  # rounds within which the bound, at its pace, has to reach the cutoff
BLIND_GAP = 0.2  # of the bound: the most that counts as the gap
HYPERPLANES = 5
SWEEPS = 50  # of the descent from each
NARROWEST = 1e-9  # of a variable's size: a range that is not split again
LEAST_VARIANCE = 1e-4  # so that every wide range is split in the end
INSIDE = 0.6  # a continuous range is split no farther from its middle than this share of its half


def dense_program(model: Model) -> MatrixProgram | None:
    """None unless the model is a dense quadratic program, on a box or else with linear rows and many binaries."""
    n = model.variable_count
    if n > MOST_VARIABLES or model.dag.is_bilinear.sum() < DENSE * n or model.nonlinear_rows.any():
        return None
    suits = (not model.row_count or model.binary.mean() >= BINARIES) and np.isfinite(model.upper - model.lower).all()
    program = matrix_program(model) if suits else None
    if program is None or (not model.binary.all() and np.linalg.eigvalsh(program.cost[1:, 1:])[0] >= 0):
        return None
    return program


class SemidefiniteSearch(Search):
    def __init__(self, context: Context, options: TreeOptions, program: MatrixProgram) -> None:
        model = searched_model(context, options.symmetry)
        node = Node(context.model, context.ledger, Domain(model), [Intervals(model)])
        solver = NodeSolver(node, [])
        node.use(relaxation := SemidefiniteRelaxation(program, len(model.dag), solver))
        solver.rules.append(LargestVariance(relaxation))
        solver.add_heuristic(Hyperplanes(relaxation, context.seed))
        super().__init__(Tree(solver, options.selection, plunges=False))
        self.add_plugins(context.plugins)

    def stretch(self) -> int:
        return 1


class SemidefiniteRelaxation(Relaxation):
    """A solve takes long, so the solver's heuristics get their turn between its rounds."""

    method: Semidefinite  # of the last solve

    def __init__(self, program: MatrixProgram, columns: int, solver: NodeSolver) -> None:
        super().__init__(columns)
        self.program, self._solver, self._work = program, solver, 0.0
        self._start: Iterate | None = None

    def solve(self, node: Node) -> Status:
        box = Box(node.lower, node.upper)
        if len(box.free) == 1:
            return self._settle(node)
        with one_blas_thread():
            self.method = Semidefinite(self.program, box, self._start)
            status = Status.CUT_OFF if self.method.empty else self._converge(node)
        self._start, self._work = self.method.at, self._work + self.method.work
        return status

    def _settle(self, node: Node) -> Status:
        """A node of one point keeps that point's value as its bound, should the user's model refuse it."""
        if not (checked := check(node.model, node.lower)).feasible:
            return Status.CUT_OFF
        self.bound = checked.objective
        node.submit(checked.x, "relaxation")
        node.close()
        return Status.OPTIMAL

    def _converge(self, node: Node) -> Status:
        method, bounds = self.method, [-math.inf]
        while True:
            bounds.append(max(bounds[-1], method.iterate(ITERATIONS)))
            self.bound = node.bound = max(node.bound, bounds[-1])
            self.point[: node.model.variable_count] = method.points(method.at.primal[0])
            if self.bound > method.highest or not self._solver.look_for_points():
                return Status.CUT_OFF
            node.report()
            if node.must_stop() or _has_stalled(bounds, node):
                return Status.OPTIMAL
            method.renew_cliques()

    def save(self) -> Iterate | None:
        return self._start

    def restore(self, start: Iterate | None) -> None:
        self._start = start

    def size_of(self, start: Iterate) -> float:
        return 2.0 * start.primal.nbytes + sum(2.0 * family.corners.nbytes for family in start.cliques)

    def work(self) -> float:
        return self._work


def _has_stalled(bounds: list[float], node: Node) -> bool:
    if len(bounds) <= (LEAST_ROUNDS if node.depth else ROOT_ROUNDS):
        return False
    span, gap = max(1, len(bounds) // 4), min(node.cutoff - bounds[-1], BLIND_GAP * abs(bounds[-1]) + 1)
    return (bounds[-1] - bounds[-1 - span]) * HORIZON < span * gap


class Hyperplanes(Heuristic):
    """Rounds by random hyperplanes, which keeps like signs together (Goemans and Williamson, J. ACM 42, 1995)."""

    def __init__(self, relaxation: SemidefiniteRelaxation, seed: int) -> None:
        self._relaxation, self._rng = relaxation, np.random.default_rng(seed)

    def run(self, node: Node) -> None:
        model, method, cost = node.model, self._relaxation.method, self._relaxation.program.cost
        primal = method.at.primal
        sides = self._rng.normal(size=(HYPERPLANES, len(primal))) @ primal
        for x in (node.x, *method.points(np.sign(sides * sides[:, :1]))):
            y = np.append(1.0, model.snap(x))
            if not model.row_count and node.ledger.goal.solutions == 1:
                descend(cost, y, model.lower, model.upper, model.integer, SWEEPS)
            if y @ cost @ y < node.cutoff and check(model, y[1:]).feasible:
                node.submit(y[1:], "hyperplane")


class LargestVariance(BranchingRule):
    """Among binaries that is the most fractional. Other variables count by their part in the relaxation's error."""

    def __init__(self, relaxation: SemidefiniteRelaxation) -> None:
        self._relaxation = relaxation

    def select(self, node: Node) -> None:
        method, model = self._relaxation.method, node.model
        box, primal = method.at.box, method.at.primal
        t, scores = primal[0], 1 - np.abs(primal[0]) if model.binary.all() else _errors(method)
        for k, column in enumerate(box.free.tolist()[1:], 1):
            middle, half = box.middle[column], box.half[column]
            if model.integer[column - 1] or half > NARROWEST * (1 + abs(middle)):
                value = middle + half * np.clip(t[k], -INSIDE, INSIDE)
                node.add_candidate(column - 1, value, score=scores[k], up_first=t[k] >= 0)


def _errors(method: Semidefinite) -> Floats:
    """An integer between two whole values has at least the variance of a choice between them."""
    box, primal, kept = method.at.box, method.at.primal, method.at.box.free[1:]
    covariance = np.abs(primal - np.outer(primal[0], primal[0])) + LEAST_VARIANCE
    fraction = (box.middle[kept] + box.half[kept] * primal[0, 1:]) % 1 * method.program.integer
    covariance[1:, 1:] += np.diag(fraction * (1 - fraction) / box.half[kept] ** 2)
    return (np.abs(method.program.cost) * covariance).sum(axis=1)
