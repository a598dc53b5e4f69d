"""Shrink an infeasible set of parts to a minimal one, by a deletion filter that leaves out many parts at a time.

A group is left out if the rest is proved infeasible, and is halved otherwise. A single part is needed if the rest has
a checked point, which stays true as the rest shrinks. So k parts of n are found in O(k log n) solves, and the set is
infeasible at every moment.
"""

from __future__ import annotations

from collections.abc import Callable

from minuet.diagnosis.parts import Part, bounds, constraints, variables_in
from minuet.graph.model import Model

PATIENCE = 4  # each round gives an undecided part this many times as long


class Filter:
    """`status(parts, seconds)` solves the model of those parts. `remaining()` is the time that is left."""

    def __init__(self, model: Model, status: Callable[[set[Part], float], str], remaining: Callable[[], float]) -> None:
        self.model, self.status, self.remaining = model, status, remaining
        self.kept = {*constraints(model), *bounds(model)}
        self.needed: set[Part] = set()

    @property
    def undecided(self) -> list[Part]:
        return sorted(self.kept - self.needed)

    def shrink(self, seconds: float) -> None:
        """Bounds go last, since proofs need them."""
        self._sift(constraints(self.model), seconds)
        used = variables_in(self.model, self.kept.difference(bounds(self.model)))
        self._sift([part for part in bounds(self.model) if part.position not in used], seconds)
        self._sift([part for part in bounds(self.model) if part.position in used], seconds)
        while self.undecided and 0 < seconds < self.remaining():
            seconds *= PATIENCE
            for part in self.undecided:
                self._sift([part], seconds)

    def _sift(self, parts: list[Part], seconds: float) -> None:
        groups = [parts] if parts else []
        while groups and self.remaining() > 0:
            group = groups.pop()
            status = self.status(self.kept.difference(group), min(seconds, self.remaining()))
            if status == "infeasible":
                self.kept.difference_update(group)
            elif len(group) > 1:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
            elif status != "unknown":
                self.needed.update(group)
