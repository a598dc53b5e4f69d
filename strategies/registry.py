"""The strategies by name. Each is a package with `options.Options` and `run(context, options)`, imported when needed.

Another distribution adds one with an entry point in the group `minuet.strategies`, which names a module or an object
that has `Options` and `run`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from msgspec import Struct

if TYPE_CHECKING:
    from minuet.strategies.context import Context

    Run = Callable[[Context, Any], str]

ENTRY_POINTS = "minuet.strategies"


class Strategy(Struct, frozen=True):
    """`options` and `run` are the objects themselves, or `module:attribute` to import them when first needed."""

    name: str
    options: type | str
    run: Run | str

    @property
    def section(self) -> str:
        """The name of its section in a config."""
        return self.name.replace("-", "_")

    def load_options(self) -> type:
        return _load(self.options)

    def load_run(self) -> Run:
        return _load(self.run)


def _packaged(name: str, module: str) -> Strategy:
    """One of ours, whose `run` is in that module of its package."""
    package = "minuet.strategies." + name.replace("-", "_")
    return Strategy(name, f"{package}.options:Options", f"{package}.{module}:run")


# One line for each, such as `_packaged("single-tree", "strategy")` for strategies/single_tree/strategy.py.
BUILT_IN: list[Strategy] = [
    _packaged("auto", "strategy"),
    _packaged("oa", "strategy"),
    _packaged("ecp", "strategy"),
    _packaged("single-tree", "strategy"),
    _packaged("nlp-bb", "strategy"),
    _packaged("multistart", "strategy"),
    _packaged("scip", "strategy"),
    _packaged("spatial", "strategy"),
]  # fmt: skip

_registered: dict[str, Strategy] = {}


def register(name: str, options: type, run: Run) -> None:
    """Add a strategy for the rest of this process."""
    if any(name == strategy.name for strategy in BUILT_IN):
        raise ValueError(f"{name} is the name of a built-in strategy")
    _registered[name] = Strategy(name, options, run)


def strategies(plugins: bool = True) -> dict[str, Strategy]:
    """Looking for plugins takes tens of milliseconds, so callers do it only for a name that is not ours."""
    found = {strategy.name: strategy for strategy in BUILT_IN} | _registered
    return found | {plugin.name: plugin for plugin in _plugins() if plugin.name not in found} if plugins else found


def find(name: str) -> Strategy:
    return strategies(plugins=False).get(name) or strategies()[name]


@cache
def _plugins() -> list[Strategy]:
    from importlib.metadata import entry_points

    found = []
    for entry in entry_points(group=ENTRY_POINTS):
        owner = f"{entry.module}:{entry.attr}." if entry.attr else f"{entry.module}:"
        found.append(Strategy(entry.name, owner + "Options", owner + "run"))
    return found


def _load(target: Any) -> Any:
    if not isinstance(target, str):
        return target
    module, _, path = target.partition(":")
    found = import_module(module)
    for attribute in path.split("."):
        found = getattr(found, attribute)
    return found
