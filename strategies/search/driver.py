"""A tree at work: it explores in short stretches. Between them it reports, and lets others take a turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from minuet.graph.model import Model
from minuet.graph.reductions.lifted.ordering import with_ordered_orbits
from minuet.strategies.context import Context
from minuet.strategies.search.tree import Tree

FEWEST_NODES, MOST_NODES = 10, 200  # of one stretch, which within these is...
STRETCH = 0.05  # ...this share of the nodes so far
LOG_SECONDS = 1.0

Turn = Callable[[], bool]  # work between two stretches, which says whether it took place


def searched_model(context: Context, breaks_symmetry: bool) -> Model:
    """Mirror images are kept if several points are wanted, or if a user's plugin may rule out some by itself."""
    may_break = breaks_symmetry and context.ledger.goal.solutions == 1 and not context.plugins
    return with_ordered_orbits(context.model) if may_break else context.model


class Search:
    """A subclass builds the tree from its plugins. One in a worker only explores, since it does not see all nodes."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.solver, self.node, self.ledger = tree, tree.solver, tree.node, tree.node.ledger
        self.root: object = None  # the relaxation's snapshot
        self._next_log = 0.0

    def add_plugins(self, plugins: Iterable[Callable[[Search], None]]) -> None:
        """Those of a context. Each adds itself to the search."""
        for add in plugins:
            add(self)

    def run(self, *turns: Turn, proves: bool = True) -> None:
        """Search to the end. Unless it `proves`, the ledger hears of no bound."""
        self.node.proves = proves
        if self.bound_root():
            self.root = self.node.relaxation.snapshot()
            self.tree.leave_root(self.root)
            self.branch_root()
        else:
            self.ledger.nodes += 1
        while self.review() and len(self.tree.queue):
            if not any(turn() for turn in turns):
                self.tree.explore(self.stretch())
        self.tree.count()

    def bound_root(self) -> bool:
        """Whatever gives global bounds and cuts. False if nothing is left below the cutoff."""
        return self.node.observe("propagation", self.node.propagate())

    def branch_root(self) -> None:
        self.tree.queue.push(self.tree.here())
        self.tree.explore(1)

    def stretch(self) -> int:
        return min(max(int(STRETCH * self.node.number), FEWEST_NODES), MOST_NODES)

    def review(self) -> bool:
        """Report the bound, and say whether the search may go on."""
        if self.node.proves:
            self.ledger.prove(self.tree.bound)
        self.ledger.open_nodes = len(self.tree.queue)
        self.log()
        return not self.ledger.should_stop()

    def log(self) -> None:
        ledger, pool = self.ledger, self.node.pool
        if ledger.elapsed >= self._next_log:
            self._next_log = ledger.elapsed + LOG_SECONDS
            cuts = {} if pool is None else {"cuts": len(pool)}
            ledger.emit("iteration", None, nodes=ledger.nodes, open=len(self.tree.queue), **cuts)
            self.tree.count()
