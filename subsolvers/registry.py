"""The engines by name: ours, and those that other packages add under the entry point group `minuet.subsolvers`."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from minuet.graph.errors import InputError

KINDS = ("lp", "mip", "nlp")
ENTRY_POINTS = "minuet.subsolvers"


@dataclass(frozen=True)
class Engine:
    """`lp`, `mip` and `nlp` are "module:name" of a callable `(problem or model, options, show_output) -> solver`."""

    description: str
    lp: str | None = None
    mip: str | None = None
    nlp: str | None = None
    needs: str | None = None  # a module that has to be installed
    fallback: bool = False  # whether it may stand in for an engine that failed

    @property
    def installed(self) -> bool:
        return self.needs is None or importlib.util.find_spec(self.needs) is not None

    def factory(self, kind: str) -> Callable[..., Any]:
        module, _, name = getattr(self, kind).partition(":")
        return getattr(importlib.import_module(module), name)


_LINEAR, _NONLINEAR, _SCIP = "minuet.subsolvers.linear", "minuet.subsolvers.nonlinear", "minuet.subsolvers.scip"
BUILT_IN = {
    "highs": Engine("HiGHS", f"{_LINEAR}.highs:HighsLp", f"{_LINEAR}.highs:HighsMip", needs="highspy", fallback=True),
    "simplex": Engine("Minuet's simplex method, for warm re-solves", f"{_LINEAR}.simplex.engine:SimplexLp"),
    "scip": Engine(
        "SCIP, and SoPlex for LPs", f"{_SCIP}.lp:ScipLp", f"{_SCIP}.mip:ScipMip", needs="pyscipopt", fallback=True
    ),
    "ipopt": Engine(
        "Ipopt from casadi's wheel, called directly", nlp=f"{_NONLINEAR}.ipopt:build", needs="casadi", fallback=True
    ),
}


@cache
def plugins() -> dict[str, Any]:
    """The entry points by name. Looking for them is slow, so it waits until a name is not one of ours."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if point.name not in BUILT_IN}


def load_plugin(name: str) -> Engine:
    try:
        engine = plugins()[name].load()
    except Exception as error:
        raise InputError(f"the subsolver plugin '{name}' cannot be loaded: {error}") from error
    if not isinstance(engine, Engine):
        raise InputError(f"the entry point of the subsolver plugin '{name}' is not an Engine")
    return engine


@cache
def find(kind: str, name: str) -> Engine:
    """The engine of this name, which must be installed and solve this kind of problem."""
    engine = BUILT_IN.get(name) or (load_plugin(name) if name in plugins() else None)
    if engine is None or not getattr(engine, kind):
        known = [*(other for other, each in BUILT_IN.items() if getattr(each, kind)), *sorted(set(plugins()) - {name})]
        raise InputError(f"there is no {kind.upper()} engine '{name}'; choose from {', '.join(known)}")
    if not engine.installed:
        raise InputError(f"the {kind.upper()} engine '{name}' needs the package {engine.needs}, which is not installed")
    return engine


def fallbacks(kind: str, failed: str) -> list[str]:
    usable = (name for name, engine in BUILT_IN.items() if engine.fallback and getattr(engine, kind))
    return [name for name in usable if name != failed and BUILT_IN[name].installed]


def describe() -> list[tuple[str, str, str, str]]:
    """For `minuet solvers`: each engine's name, kinds of problem, version or what it lacks, and description."""
    from importlib.metadata import PackageNotFoundError, version

    table = []
    for name in [*BUILT_IN, *sorted(plugins())]:
        try:
            engine = BUILT_IN.get(name) or load_plugin(name)
        except InputError as error:
            table.append((name, "", "broken", str(error)))
            continue
        try:
            state = f"{engine.needs} {version(engine.needs)}" if engine.needs else "installed"
        except PackageNotFoundError:
            state = "installed" if engine.installed else f"needs {engine.needs}"
        kinds = ", ".join(kind.upper() for kind in KINDS if getattr(engine, kind))
        table.append((name, kinds, state, engine.description))
    return table
