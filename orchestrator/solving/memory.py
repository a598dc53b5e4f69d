"""The memory that a run holds."""

from contextlib import suppress


def megabytes_in_use() -> float:
    """Of this process and its descendants. On Linux, pages that forked lanes share count once."""
    import psutil

    total, this = 0, psutil.Process()
    for process in [this, *this.children(recursive=True)]:
        with suppress(psutil.Error):
            total += process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return total / 2**20
