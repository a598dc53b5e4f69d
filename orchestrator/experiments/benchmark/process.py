"""Run a command in a process group of its own, under limits on wall time and on the memory of all its processes."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

GRACE = 5.0  # seconds past its time limit after which a run has failed
LAST_WORDS = 1.0  # seconds between SIGTERM and SIGKILL
LOOK_EVERY = 0.1
PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Ended:
    code: int
    seconds: float
    megabytes: float  # the largest resident size that was seen
    killed_for: str | None  # time, memory or cancelled
    output: str  # its last lines


def supervise(
    command: list[str], folder: Path, seconds: float, megabytes: float, cancelled: threading.Event | None = None
) -> Ended:
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    with open(folder / "output.log", "w+b") as log:
        began = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=(lambda: prctl(PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,  # it dies if we do
        )
        ends: list[float] = []

        def wait() -> None:
            process.wait()
            ends.append(time.perf_counter())

        waiter = threading.Thread(target=wait, daemon=True)
        waiter.start()
        peak, reason = 0.0, None
        try:
            while waiter.is_alive() and reason is None:
                peak = max(peak, _resident(process.pid))
                reasons = {
                    "cancelled": cancelled and cancelled.is_set(),
                    "memory": peak > megabytes,
                    "time": time.perf_counter() - began > seconds + GRACE,
                }
                reason = next((name for name, holds in reasons.items() if holds), None)
                waiter.join(0.0 if reason else LOOK_EVERY)
        finally:
            for number in (signal.SIGTERM, signal.SIGKILL):
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, number)
                waiter.join(LAST_WORDS if number == signal.SIGTERM else None)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        return Ended(process.returncode, ends[0] - began, peak, reason, log.read().decode(errors="replace").strip())


def _resident(pid: int) -> float:
    total = 0
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        for process in [leader, *leader.children(recursive=True)]:
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20
