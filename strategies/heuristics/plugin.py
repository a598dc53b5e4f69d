"""The scheduler of the heuristics as a plugin of the tree."""

from __future__ import annotations

from minuet.strategies.context import Context
from minuet.strategies.heuristics.effort import as_work
from minuet.strategies.heuristics.integral import IntegralPoints
from minuet.strategies.heuristics.options import HeuristicOptions
from minuet.strategies.heuristics.scheduler import Heuristics
from minuet.strategies.search.driver import Search
from minuet.strategies.search.plugins import Heuristic, Node

LOOK = 50.0  # the work of finding that an assignment is not new


class Scheduled(Heuristic):
    """It joins the search on being made. A share of zero also switches off the search's own small trees."""

    def __init__(self, context: Context, options: HeuristicOptions, search: Search, period: int = 10) -> None:
        self.scheduler, self._has_run = Heuristics(context, options, search.node.work), False
        self.period = period
        self._completed: set[bytes] = set()
        search.solver.add_heuristic(self)
        if not options.share:
            search.tree.neighbourhoods = None
        elif search.tree.neighbourhoods and not context.model.integer.all():
            search.solver.add_heuristic(IntegralPoints(self._complete))

    def run(self, node: Node) -> None:
        if node.is_dive:
            if node.is_leaf:  # a small tree branches on integers alone, so a local solve has to find the rest
                node.spent += self._complete(node)
        elif node.is_leaf or not self._has_run or self.scheduler.due():
            self._has_run = True
            self.scheduler.run(node.relaxation.point, node.domain.lower, node.domain.upper)
        node.refresh()

    def _complete(self, node: Node) -> float:
        """Solve with the node's integers, unless that has been done before. Returns the work."""
        assignment = node.model.snap(node.x)[node.model.integer].tobytes()
        if assignment in self._completed:
            return LOOK
        self._completed.add(assignment)
        return as_work(self.scheduler.complete(node.x))
