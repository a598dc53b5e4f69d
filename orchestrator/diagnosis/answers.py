"""What some solver says of a model, from a .sol file, a JSON result or Python."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from minuet.config.typed import fit
from minuet.files import InputError, PathLike
from minuet.formats.sol import read_sol
from minuet.graph.model import Model
from minuet.graph.sparse import Floats
from minuet.result import Result, read_stored
from minuet.solving.points import by_position

Given = Result | Mapping[str, float] | PathLike


@dataclass(frozen=True, eq=False)
class Answer:
    x: Floats
    duals: Floats | None = None
    objective: float | None = None  # as reported


def read_answer(given: Given, model: Model) -> Answer:
    if isinstance(given, Result):
        return _from_fields(msgspec.structs.asdict(given), model, "the result")
    if isinstance(given, Mapping):
        return _from_fields({"variables": given}, model, "the solution")
    if Path(given).suffix.lower() != ".sol":
        return _from_fields(read_stored(given), model, str(given))
    sol = read_sol(given)
    if sol.x is None:
        raise InputError(f"{given}: holds no point")
    if sol.variables != model.variable_count or sol.rows > model.row_count:
        raise InputError(
            f"{given}: is for {sol.variables} variables and {sol.rows} rows, "
            f"and the model has {model.variable_count} and {model.row_count}"
        )
    return Answer(sol.x, None if sol.duals is None else np.pad(sol.duals, (0, model.row_count - sol.rows)))


def _from_fields(fields: Mapping[str, Any], model: Model, place: str) -> Answer:
    if fields.get("variables") is None:
        raise InputError(f"{place}: holds no point under 'variables'")
    x = by_position(fields["variables"], model.names, place, "variable")
    if np.isnan(x).any():
        raise InputError(f"{place}: has no value for the variable {model.names[int(np.isnan(x).argmax())]}")
    duals = np.nan_to_num(by_position(fields["duals"], model.row_names, place, "row")) if fields.get("duals") else None
    return Answer(x, duals, fit(fields.get("objective"), float | None, place, "objective"))
