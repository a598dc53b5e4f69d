"""What some solver says of a model, from a .sol file, a JSON result or Python."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from minuet.config.typed import fit
from minuet.files import InputError, PathLike
from minuet.formats.sol import is_sol, read_point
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
    return Answer(*read_point(given, model)) if is_sol(given) else _from_fields(read_stored(given), model, str(given))


def _from_fields(fields: Mapping[str, Any], model: Model, place: str) -> Answer:
    if fields.get("variables") is None:
        raise InputError(f"{place}: holds no point under 'variables'")
    x = by_position(fields["variables"], model.names, place, "variable")
    if np.isnan(x).any():
        raise InputError(f"{place}: has no value for the variable {model.names[int(np.isnan(x).argmax())]}")
    duals = np.nan_to_num(by_position(fields["duals"], model.row_names, place, "row")) if fields.get("duals") else None
    return Answer(x, duals, fit(fields.get("objective"), float | None, place, "objective"))
