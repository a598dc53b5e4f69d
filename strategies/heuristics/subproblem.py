"""A short spatial search of the model with some variables fixed, and how many of them to leave free."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from minuet.graph.model.check import Checked, check
from minuet.graph.reductions.lifted.vertices import with_vertex_integers
from minuet.graph.reductions.presolve import drop_fixed
from minuet.graph.sparse import Floats
from minuet.strategies.heuristics.effort import Effort
from minuet.strategies.heuristics.options import METHODS, HeuristicOptions
from minuet.strategies.heuristics.plugin import Scheduled
from minuet.strategies.heuristics.workspace import Workspace
from minuet.strategies.ledger import Goal, Ledger
from minuet.strategies.search.nonconvex import nonconvex_search
from minuet.strategies.search.options import Reductions, TreeOptions

NODES = 300
GAP = 1e-3
TREE = TreeOptions(reliability=1, symmetry=False, small_trees=False, reductions=Reductions(obbt=False, probing=False))
HEURISTICS = HeuristicOptions(0.25, tuple(name for name in METHODS if name != "local"))


@dataclass
class Size:
    """The share of the variables that a neighbourhood frees. It grows while searches finish and shrinks otherwise."""

    share: float = 0.25

    def adapt(self, finished: bool) -> None:
        self.share = min(max(self.share * (1.25 if finished else 0.85), 0.02), 1.0)


def search_within(
    workspace: Workspace, lower: Floats, upper: Floats, cutoff: float = math.inf, tree: TreeOptions = TREE
) -> bool:
    """Hand in what improves the incumbent and is below the cutoff. True if the search ended before its limit."""
    outer = workspace.ledger
    workspace.spend(workspace.effort.subproblem)
    presolved = drop_fixed(replace(workspace.model, lower=lower, upper=upper))
    model = presolved.model
    if presolved.infeasible:
        return True
    if not model.variable_count:
        outer.submit(presolved.restore(np.zeros(0)), workspace.source)
        return True

    def checker(x: Floats) -> tuple[Floats, Checked] | None:
        checked = check(model, x[: model.variable_count])
        if checked.feasible and checked.objective < outer.best:
            outer.submit(presolved.restore(checked.x), workspace.source)
        return (checked.x, checked) if checked.feasible else None

    def poll() -> None:
        if inner.effort >= workspace.overtime:
            inner.stop("time_limit")

    goal = Goal(outer.goal.deadline, GAP, cutoff=min(cutoff, outer.cutoff), node_limit=NODES)
    inner = Ledger(checker, goal, poll=poll)
    context = replace(
        workspace.context,
        model=with_vertex_integers(model),
        ledger=inner,
        workers=1,
        seed=int(workspace.rng.integers(1 << 30)),
    )
    workspace.spend(2 * Effort(model).subproblem)
    search = nonconvex_search(replace(context, plugins=()), tree)
    if search is not None:
        Scheduled(context, HEURISTICS, search)
        search.run()
    workspace.spend(inner.effort)
    return inner.termination not in ("node_limit", "time_limit")
