"""The strategy `spatial`: the root, and then the tree, in this process, on the workers or inside a MIP solver."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from msgspec import structs

from minuet.graph.model import Model
from minuet.graph.model.ranges import activity_bounds, forward_bounds
from minuet.graph.reductions.lifted.vertices import with_vertex_integers
from minuet.graph.sparse import Csr
from minuet.graph.tolerances import ROUNDING
from minuet.strategies.context import Context
from minuet.strategies.heuristics.effort import Effort, as_work
from minuet.strategies.heuristics.plugin import Scheduled
from minuet.strategies.heuristics.scheduler import Heuristics
from minuet.strategies.methods.spatial.blocks import Blocks, split
from minuet.strategies.methods.spatial.buckets.elimination import Elimination
from minuet.strategies.methods.spatial.milp.refinement import Refinement
from minuet.strategies.methods.spatial.options import Options
from minuet.strategies.methods.spatial.parallel import share_reduction
from minuet.strategies.methods.spatial.squares import prove_by_squares
from minuet.strategies.search.nonconvex import NonconvexSearch, nonconvex_search
from minuet.strategies.search.relaxations.semidefinite.plugins import SemidefiniteSearch, dense_program
from minuet.strategies.search.relaxations.semidefinite.program import MatrixProgram
from minuet.strategies.search.subtrees import Subtrees

NAMED = 10  # variables in one line of the log
LONG_SETUP = 10.0  # seconds of effort
FIRST_POINT = 0.03  # of that, for the heuristics beforehand
WORKER_SHARE = 0.25  # of the heuristics' usual share, since the first search has tried them all
HOPELESS = 5  # times the time that is left, which allows for a fast machine and a poor estimate


def run(context: Context, options: Options) -> str:
    ledger = context.ledger
    ledger.prove(_interval_bound(context.model))
    may_split = options.blocks and ledger.goal.solutions == 1 and not context.plugins
    if may_split and len(blocks := split(context.model)) > 1:
        Blocks(context, options, blocks, _solve).run()
    else:
        _solve(context, options)
    return ledger.termination or ("gap" if ledger.status == "optimal" else "numerical")


def _interval_bound(model: Model) -> float:
    """It stands until the first LP is solved, which on a large model may be never."""
    (least,), _ = activity_bounds(Csr.from_rows([model.objective_terms]), *forward_bounds(model))
    return float(least - ROUNDING * abs(least) + model.constant) if least < math.inf else -math.inf


def _solve(context: Context, options: Options) -> None:
    ledger = context.ledger
    if ledger.goal.solutions == 1:
        context = replace(context, model=with_vertex_integers(context.model))
    elimination = Elimination(context.model, ledger, options.elimination and not context.plugins)
    if elimination.take_turn(as_work(Effort(context.model).root)) and ledger.should_stop():
        return
    if options.semidefinite and not _has_separators(context) and (program := dense_program(context.model)):
        _solve_semidefinite(context, options, program)
        return
    if options.squares and elimination.work == math.inf:
        prove_by_squares(context.model, ledger)
    _before_a_long_setup(context, options)
    if not ledger.should_stop():
        _solve_polyhedral(context, options, elimination)


def _has_separators(context: Context) -> bool:
    """The user's need an LP."""
    return any(getattr(plugins, "has_separators", False) for plugins in context.plugins)


def _solve_semidefinite(context: Context, options: Options, program: MatrixProgram) -> None:
    context.ledger.note("a dense quadratic program, so its relaxations are semidefinite")
    search = SemidefiniteSearch(context, options, program)
    Scheduled(context, options.heuristics, search, period=1).scheduler.run(
        None, context.model.lower, context.model.upper
    )
    search.run(Subtrees(context, search, SemidefiniteSearch, options, program).share)


def _solve_polyhedral(context: Context, options: Options, elimination: Elimination) -> None:
    ledger, search = context.ledger, nonconvex_search(context, options)
    if search is None:
        ledger.prove(ledger.cutoff)
        return
    if search.formulation.rlt_equations:
        ledger.note(f"RLT equations: {search.formulation.rlt_equations:,}")
    refinement = Refinement(context, options, search, Scheduled(context, options.heuristics, search).scheduler)
    subtrees = Subtrees(context, search, _search_in_worker, options, search.formulation.extras)
    search.share_reduction = partial(share_reduction, subtrees)
    search.run(lambda: elimination.take_turn(search.node.work()), refinement.take_turn, subtrees.share)
    if ledger.status in ("feasible", "unknown") and ledger.termination != "cutoff":
        _name_unbounded(search)


def _search_in_worker(context: Context, options: Options, extras: int) -> NonconvexSearch | None:
    if search := nonconvex_search(context, options, extras):
        search.add_graph_cuts()
        Scheduled(context, structs.replace(options.heuristics, share=WORKER_SHARE * options.heuristics.share), search)
    return search


def _before_a_long_setup(context: Context, options: Options) -> None:
    """Look for a point first, and do nothing else if the time cannot suffice to build the relaxation."""
    model, ledger = context.model, context.ledger
    setup = Effort(model).root
    if setup < LONG_SETUP or not options.heuristics.share:
        return
    hopeless = setup > HOPELESS * ledger.remaining
    if hopeless:
        ledger.note("the time is too short to build a relaxation of this size, so it goes to the heuristics")
    heuristics = Heuristics(context, structs.replace(options.heuristics, share=1.0))
    for _ in range(2):  # the first call keeps to one heuristic
        heuristics.run(None, model.lower, model.upper, math.inf if hopeless else FIRST_POINT * setup)


def _name_unbounded(search: NonconvexSearch) -> None:
    domain, targets, known = search.node.domain, search.targets, search.node.model.names
    endless = ~np.isfinite(domain.root_upper - domain.root_lower)
    names = [known[j] for j in domain.model.dag.support(targets[endless[targets]].tolist()) if endless[j]]
    if names:
        listed = ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED:,} more" if len(names) > NAMED else "")
        search.ledger.warn(f"a proof may need finite bounds on these variables in nonconvex terms: {listed}")
