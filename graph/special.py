"""What a user can say of variables beyond their bounds: special ordered sets, semicontinuity and scale factors."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from minuet.graph.sparse import Floats


@dataclass(frozen=True)
class Sos:
    """At most `size` of the variables are not zero, and they are neighbours."""

    name: str
    size: int
    variables: tuple[int, ...]

    def violation(self, x: Floats) -> float:
        """The largest value outside the best window."""
        if len(self.variables) <= self.size:
            return 0.0
        values = np.abs(x[list(self.variables)])
        before = np.maximum.accumulate(np.concatenate(([0.0], values[: -self.size])))
        after = np.maximum.accumulate(np.concatenate(([0.0], values[: self.size - 1 : -1])))[::-1]
        return float(np.maximum(before, after).min())


@dataclass(frozen=True)
class Semi:
    """The variable is zero or within this range. Its bounds in the model cover both."""

    name: str
    variable: int
    lower: float
    upper: float

    def violation(self, x: Floats) -> float:
        value = float(x[self.variable])
        return min(abs(value), max(self.lower - value, value - self.upper, 0.0))


@dataclass(frozen=True)
class Scales:
    """By name. The solver sees each variable and each row times its factor, as with Pyomo's `scaling_factor`."""

    variables: dict[str, float] = field(default_factory=dict)
    rows: dict[str, float] = field(default_factory=dict)
