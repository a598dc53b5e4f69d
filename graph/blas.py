"""One thread for numpy's dense algebra. Inside a user's program it has one for each core, which the workers occupy."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


def one_blas_thread() -> AbstractContextManager[object]:
    """Threads that wait for each other on busy cores make a small eigenvalue problem several times slower."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":  # as for the command, which need not pay for the import
        return nullcontext()
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
