"""The versions and the hardware behind a run."""

from __future__ import annotations

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import psutil

PACKAGES = ("minuet", "highspy", "pyscipopt", "casadi", "cyipopt", "numpy", "pyomo", "joblib", "distributed")


def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        found = re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text())
        processor = found[1] if found else processor
    hardware = {"processor": processor, "cores": os.cpu_count(), "system": platform.platform()}
    return {"versions": versions, "hardware": hardware | {"memory_gb": round(psutil.virtual_memory().total / 2**30)}}


def in_words(found: dict[str, Any]) -> tuple[str, str]:
    """The hardware and the versions of an `environment`."""
    hardware = "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**found["hardware"])
    return hardware, ", ".join(f"{name} {number}" for name, number in found["versions"].items())
