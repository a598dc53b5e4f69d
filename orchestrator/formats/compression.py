"""Gzipped files."""

from __future__ import annotations

import gzip
import io
import zlib

from minuet.files import PathLike
from minuet.formats import limits
from minuet.graph.model import ModelError


def decompress(data: bytes, path: PathLike) -> bytes:
    """The size is measured first, piece by piece, so that a file that is too large takes no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            if file.seek(limits.FILE_BYTES + 1) > limits.FILE_BYTES:
                raise ModelError(f"{path}: unpacks to more than the limit of {limits.FILE_BYTES:,} bytes")
        return gzip.decompress(data)
    except EOFError:
        raise ModelError(f"{path}: byte {len(data)}: the gzip file ends too early") from None
    except (OSError, zlib.error) as error:
        raise ModelError(f"{path}: the gzip file is damaged: {error}") from None
