"""The heuristics by name, and their options."""

from __future__ import annotations

from typing import Annotated

import msgspec

# Each is the module of that name in `methods`, with its share of the time before any has had a success.
METHODS = {
    "annealing": 20.0,
    "local": 3.0,
    "rounding": 0.3,
    "cover": 1.0,
    "alternating": 1.0,
    "multistart": 1.0,
    "diving": 0.7,
    "pump": 1.0,
    "penalty": 2.0,
    "rins": 2.0,
    "region": 2.0,
    "target": 5.0,
    "flips": 1.0,
    "neighbourhood": 0.7,
}
Off = Annotated[tuple[str, ...], msgspec.Meta(description=f"Heuristics to switch off, out of: {', '.join(METHODS)}.")]


class HeuristicOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    share: Annotated[
        float,
        msgspec.Meta(ge=0, le=1, description="The share of the time for heuristics; more until there is a point."),
    ] = 0.25
    off: Off = ()

    def __post_init__(self) -> None:
        if unknown := [name for name in self.off if name not in METHODS]:
            raise ValueError(f"there is no heuristic {unknown[0]!r}; the names are {', '.join(METHODS)}")
