"""Try both values of each binary by propagation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from minuet.graph.model import Model
from minuet.graph.presolve.elimination import Infeasible, Step
from minuet.graph.propagation import Propagator, initial_box

WORK = 2e6  # of the propagator's steps, about 20 ms
SETUP = 1000  # the steps that a trial costs before it propagates, on top of copying the box


def probe_binaries(model: Model) -> Step | None:
    """Fix the integers that have one value in all the trials that a binary survives."""
    n, propagator = model.variable_count, Propagator(model)
    lower, upper = initial_box(model)
    in_a_row = np.bincount(model.rows.indices, minlength=n)[:n] > 0
    binaries = np.flatnonzero(model.binary & in_a_row).tolist()
    if not binaries or not propagator.tighten(lower, upper):
        return None
    integers = np.flatnonzero(model.integer)
    for done, j in enumerate(binaries):
        if propagator.work + 2 * done * (SETUP + len(lower) / 10) > WORK:
            break
        if lower[j] == upper[j]:
            continue
        boxes = []
        for value in (0.0, 1.0):
            low, high = lower.copy(), upper.copy()
            low[j] = high[j] = value
            if propagator.tighten(low, high, changed=(j,)):
                boxes.append((low, high))
        if not boxes:
            raise Infeasible(f"the rows cannot hold with {model.names[j]} at 0 or at 1")
        lower, upper = np.minimum(boxes[0][0], boxes[-1][0]), np.maximum(boxes[0][1], boxes[-1][1])
    fixed = integers[(lower[integers] == upper[integers]) & (model.lower < model.upper)[integers]]
    if not len(fixed):
        return None
    result = replace(model, lower=model.lower.copy(), upper=model.upper.copy())
    result.lower[fixed] = result.upper[fixed] = lower[fixed] + 0.0
    return Step(result)
