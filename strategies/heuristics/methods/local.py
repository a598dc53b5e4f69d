"""A local NLP from the relaxation's point, with the integers rounded."""

from __future__ import annotations

from minuet.strategies.heuristics.kit import Kit, Request


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit = kit
        self._starts: set[int] = set()

    def applies(self, request: Request) -> bool:
        return self._key(request) not in self._starts

    def run(self, request: Request) -> None:
        kit = self.kit
        self._starts.add(self._key(request))
        x = kit.model.start_point() if request.x is None else request.x
        if request.x is None and len(kit.integers) and kit.has_continuous:
            x = kit.relax(x, kit.root).x
        kit.round(x)

    @staticmethod
    def _key(request: Request) -> int:
        return 0 if request.x is None else hash(request.x.tobytes())
