"""Read a .sol file, text or binary."""

from __future__ import annotations

from minuet.files import PathLike, decode, read_bytes
from minuet.formats.limits import FILE_BYTES
from minuet.graph.ampl.sol import Sol, is_binary_sol, parse_binary_sol, parse_sol
from minuet.graph.model import ModelError


def read_sol(path: PathLike) -> Sol:
    data = read_bytes(path, FILE_BYTES)
    try:
        return parse_binary_sol(data) if is_binary_sol(data) else parse_sol(decode(data, path))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
