from collections.abc import Callable

from minuet.strategies.search.plugins import Heuristic, Node

class IntegralPoints(Heuristic):
    def __init__(self, complete: Callable[[Node], float]) -> None: ...
