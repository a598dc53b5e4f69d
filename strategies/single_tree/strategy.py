"""LP/NLP branch-and-bound: one tree over the outer approximation, which gains cuts as it goes.

At a node whose LP solution is integral, the problem with those integers is solved. Its solution may be the new
incumbent, its tangents go into the tree, and the node is solved again. On a nonconvex model this is a heuristic.
"""

from __future__ import annotations

from typing import Any

from msgspec.structs import replace

from minuet.strategies import registry
from minuet.strategies.context import Context
from minuet.strategies.outer.parts import Parts
from minuet.strategies.single_tree.lazy_cuts import LazyCuts
from minuet.strategies.single_tree.options import Options
from minuet.subsolvers.protocols import Limits, MipSolution, Outcome
from minuet.subsolvers.watch import Watch

# On the dense rows of an outer approximation this separator can take nine tenths of the time.
SCIP_SETTINGS: dict[str, Any] = {"separating/aggregation/freq": -1}


def run(context: Context, options: Options) -> str:
    ledger, parts = context.ledger, Parts(context, options.cuts, "single-tree")
    lazy = LazyCuts(parts, options)
    if options.tree == "scip":  # our own tree makes these cuts at its root, for less
        parts.relax()
    if not parts.convex:
        lazy.start_from_relaxed_nlp()
    if ledger.should_stop():
        return parts.finish("numerical")
    limit = ledger.goal.node_limit
    limits = ledger.limits(iterations=None if limit is None else limit - ledger.nodes)
    with ledger.timed("subsolvers", f"MIP with lazy cuts ({options.tree})"):
        found = _in_scip(context, lazy, limits) if options.tree == "scip" else _in_own_tree(lazy, limits)
    lazy.progress(found.bound, found.nodes)
    if found.outcome == Outcome.ERROR and options.tree == "native" and not ledger.should_stop():
        ledger.note("our simplex method has failed, so SCIP's tree takes over")
        return run(context, replace(options, tree="scip"))
    if found.outcome in (Outcome.UNBOUNDED, Outcome.ERROR) and not ledger.should_stop():
        ledger.note("the tree has failed or has no bound to start from, so oa takes over")
        return registry.find("oa").load_run()(context, context.options_for("oa"))
    if found.outcome == Outcome.LIMIT:
        return parts.finish("subsolver_limit")
    return parts.finish("numerical" if parts.convex else "heuristic_stop")


def _in_own_tree(lazy: LazyCuts, limits: Limits) -> MipSolution:
    from minuet.strategies.single_tree.team import Team, own_tree

    watch = Watch(limits)
    found = own_tree(lazy, watch, limits.iterations).search(Team(lazy.parts.context, lazy.options, lazy))
    watch.finish()
    return found


def _in_scip(context: Context, lazy: LazyCuts, limits: Limits) -> MipSolution:
    from minuet.subsolvers.scip.lazy import search

    given = context.subsolvers.options
    settings = SCIP_SETTINGS | given.options.get("scip", {})
    return search(lazy.problem(), lazy, limits, settings, given.show_output, lazy.approximation.model.priority)
