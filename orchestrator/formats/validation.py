"""Refuse a model with numbers that are not finite, whichever reader made it."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.model import Model, ModelError


def validated(model: Model, source: object) -> Model:
    if place := _first_fault(model):
        raise ModelError(f"{source}: {place} has a number that is NaN or infinite")
    return model


def _first_fault(model: Model) -> str | None:
    dag = model.dag
    for j in np.flatnonzero(np.isnan(model.lower) | np.isnan(model.upper) | np.isnan(model.priority)):
        return f"variable {model.names[j]}"
    bad = ~np.isfinite(dag.offset) | (dag.arguments.row_sums(~np.isfinite(dag.arguments.data)) > 0)
    bad |= np.isin(dag.function, [k for k, (_, parameter) in enumerate(dag.functions) if not math.isfinite(parameter)])
    if bad.any():
        for node in range(dag.variables, len(dag)):
            bad[node] |= bad[dag.children[node]].any()
    rows = model.rows.row_sums(bad[model.rows.indices] | ~np.isfinite(model.rows.data)) > 0
    for i in np.flatnonzero(rows | np.isnan(model.row_lower) | np.isnan(model.row_upper)):
        return f"row {model.row_names[i]}"
    return (
        "the objective"
        if bad.any() or not np.isfinite([*model.objective_terms.values(), model.constant]).all()
        else None
    )
