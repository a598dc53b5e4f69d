"""The memory that a run holds."""

import math
from contextlib import suppress


def megabytes_in_use(pid: int | None = None, limit: float = math.inf) -> float:
    """Resident in a process, by default this one, and in its descendants.

    Forked lanes share pages. Linux can count those once, but slowly, so it is asked only if the sum passes `limit`.
    """
    import psutil

    sizes = {}
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        for process in [leader, *leader.children(recursive=True)]:
            with suppress(psutil.Error):
                sizes[process] = process.memory_info().rss
    for process in list(sizes) if psutil.LINUX and sum(sizes.values()) > limit * 2**20 else ():
        with suppress(psutil.Error):
            sizes[process] = process.memory_full_info().pss
    return sum(sizes.values()) / 2**20
