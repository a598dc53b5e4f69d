"""Model files."""

from __future__ import annotations

from pathlib import Path

from minuet.files import PathLike, read_bytes
from minuet.formats.limits import FILE_BYTES
from minuet.formats.nl.reader import read_nl
from minuet.graph.model import Model

__all__ = ["read"]


def read(path: PathLike) -> Model:
    """The model in a file, as the user stated it."""
    return read_nl(read_bytes(path, FILE_BYTES), Path(path))
