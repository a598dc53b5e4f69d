"""Read a .sol file, text or binary."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from minuet.files import PathLike, decode, read_bytes, read_text
from minuet.formats.limits import FILE_BYTES
from minuet.graph.ampl.sol import Sol, is_binary_sol, parse_binary_sol, parse_sol
from minuet.graph.model import Model, ModelError
from minuet.graph.sparse import Floats


def read_sol(path: PathLike) -> Sol:
    data = read_bytes(path, FILE_BYTES)
    try:
        return parse_binary_sol(data) if is_binary_sol(data) else parse_sol(decode(data, path))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def is_sol(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".sol"


def read_point(path: PathLike, model: Model) -> tuple[Floats, Floats | None]:
    """The point and the duals in the model's own order."""
    sol = read_sol(path)
    if sol.x is None:
        raise ModelError(f"{path}: holds no point")
    if sol.variables != model.variable_count or sol.rows > model.row_count:
        raise ModelError(
            f"{path}: is for {sol.variables} variables and {sol.rows} rows, "
            f"and the model has {model.variable_count} and {model.row_count}"
        )
    x = _reordered(sol.x, Path(path).with_suffix(".col"), model.names)
    if sol.duals is None:
        return x, None
    duals = np.pad(sol.duals, (0, model.row_count - sol.rows))
    return x, _reordered(duals, Path(path).with_suffix(".row"), model.row_names)


def _reordered(values: Floats, names_file: Path, names: Sequence[str]) -> Floats:
    """A .sol file has the order of its .nl file, which only the names beside it relate to a model in another format."""
    lines = read_text(names_file, FILE_BYTES).split("\n") if names_file.is_file() else []
    listed = [line.strip() for line in lines if line.strip()][: len(names)]
    position = {name: k for k, name in enumerate(listed)}
    is_same_set = len(position) == len(names) and position.keys() == set(names)
    return values[[position[name] for name in names]] if is_same_set else values
