"""Reliability branching: candidates are ranked by pseudocosts, and tried out until those can be trusted."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.dag import Kind
from minuet.strategies.spatial.bounding import Bounding, T
from minuet.strategies.spatial.relaxation import ranges
from minuet.strategies.tree.nodes import Branch
from minuet.strategies.tree.pseudocosts import Pseudocosts, score

VIOLATED = 1e-7
MIDDLE = T("MID", 0.5)  # the pull of a range's middle on the point where it is split
LOOKAHEAD = int(T("LOOK", 4))  # trials without a better candidate
TRIALS = int(T("TRIALS", 12))
TRIAL_SHARE = T("TS", 0.4)  # of all work
FREE_TRIALS = 1e5  # work
WV, WE, WP = T("WV", 1), T("WE", 1), T("WP", 1)
DIST = T("DIST", 0)

Children = list[tuple[Branch, float]]  # each with a bound


class Branching:
    def __init__(self, bounding: Bounding) -> None:
        self.bounding, self.box, self.violations = bounding, bounding.box, bounding.violations
        relaxation = bounding.relaxation
        self.model, self.x = relaxation.model, relaxation.point
        self.pseudocosts = Pseudocosts(len(self.x))
        self.whole = self.box.propagator.integral
        self._priority = np.zeros(len(self.x))
        self._priority[: self.model.variable_count] = self.model.priority
        self._has_priorities = bool(self._priority.any())
        self._spent = 0.0

    def choose(self, count: int, integers: bool) -> Children | None:
        """The children for the best of the listed candidates, or None if a trial has shrunk the box instead."""
        bounding, v = self.bounding, self.violations
        columns, sizes, effects, causes = v.columns[:count], v.sizes[:count], v.effects[:count], v.causes[:count]
        if integers:
            down = self.x[columns] - np.floor(self.x[columns])
            up = 1 - down
        else:
            with np.errstate(invalid="ignore"):
                width = (self.box.upper[columns] - self.box.lower[columns]) / (self.box.root_upper[columns] - self.box.root_lower[columns])
            width = np.where(np.isfinite(width) & (width > 0), width, 1.0)
            down = up = width if DIST == 0 else sizes + 1e-12 if DIST == 1 else effects + 1e-4 * sizes * bounding.gap() if bounding.bound > -math.inf else sizes
        floor = 1e-4 * bounding.gap() if bounding.bound > -math.inf else 1.0
        expected = np.sqrt(score(*self.pseudocosts.gains(columns, down, up), floor))
        if integers:
            base = 1e-3 * sizes
        else:
            base = WV * sizes / (sizes.max() + 1e-300) + WE * effects / (effects.max() + 1e-300)
        ranks = base + WP * expected / expected.max()
        if self._has_priorities:
            ranks[self._priority[columns] < self._priority[columns].max()] = -math.inf
        order = np.argsort(-ranks, kind="stable")[:TRIALS].tolist()
        unreliable = self.pseudocosts.observations(columns) < bounding.options.reliability
        best, best_score, since = None, -1.0, 0
        for k in order:
            if ranks[k] == -math.inf or since >= LOOKAHEAD:
                break
            if unreliable[k] and self._spent <= FREE_TRIALS + TRIAL_SHARE * bounding.work and bounding.solved:
                branches = self._branches(int(columns[k]), int(causes[k]), down[k], up[k])
                bounds = self._try(branches)
                if math.inf in bounds:
                    return [] if min(bounds) == math.inf else None
                gain = math.sqrt(max(bounds[0] - bounding.bound, floor) * max(bounds[1] - bounding.bound, floor))
            else:
                bounds, gain = [bounding.bound] * 2, expected[k]
            value = base[k] + WP * gain / expected.max()
            since += 1
            if value > best_score:
                best, best_score, since = (k, bounds), value, 0
            if not unreliable.any():
                break
        k, bounds = best
        return list(zip(self._branches(int(columns[k]), int(causes[k]), down[k], up[k]), bounds, strict=True))

    def _try(self, branches: list[Branch]) -> list[float]:
        bounding, start = self.bounding, self.bounding.work
        bounds = ranges.trial(bounding.relaxation, branches, bounding.cutoff, 100)
        for branch, bound in zip(branches, bounds, strict=True):
            self.pseudocosts.record(branch, min(bound, bounding.cutoff) - bounding.bound)
        self._spent += bounding.work - start
        return [max(bound, bounding.bound) for bound in bounds]

    def _branches(self, column: int, cause: int, down: float, up: float) -> list[Branch]:
        lower, upper, dag = self.box.lower, self.box.upper, self.model.dag
        if dag.kind[cause] == Kind.PRODUCT and max(-lower[cause], upper[cause]) <= 0:
            factors = dag.children[cause]
            if all((lower[j] == 0) != (upper[j] == 0) for j in factors):
                return [Branch(j, bool(lower[j] < 0), 0.0, down) for j in factors]
        value = self._split_point(column, cause)
        if self.whole[column]:
            value = min(math.floor(value), upper[column] - 1)
        return [Branch(column, False, value, down), Branch(column, True, value + float(self.whole[column]), up)]

    def _split_point(self, column: int, cause: int) -> float:
        lower, upper, x = self.box.lower.item(column), self.box.upper.item(column), self.x.item(column)
        if cause == column:
            return x
        if lower < 0 < upper and not 0 < self.box.upper[cause] - self.box.lower[cause] < math.inf:
            return 0.0  # a pole, or a sign that no envelope can do without
        if upper - lower > 1e4 * (1 + abs(x)) or upper - lower == math.inf:
            if lower > -1e4 * (1 + abs(upper)) or lower >= 0:
                return min(lower + max(10.0, 10 * abs(lower), min(3 * (x - lower), 1e3 * (1 + abs(lower)))), (lower + upper) / 2)
            if upper < 1e4 * (1 + abs(lower)) or upper <= 0:
                return max(upper - max(10.0, 10 * abs(upper), min(3 * (upper - x), 1e3 * (1 + abs(upper)))), (lower + upper) / 2)
        if upper - lower == math.inf:
            return 0.0
        if self.whole[column]:
            return x
        return x + MIDDLE * ((lower + upper) / 2 - x)
