"""The strategy `spatial`."""

from __future__ import annotations

from minuet.graph.propagation import node_bounds
from minuet.strategies.context import Context
from minuet.strategies.spatial.formulation.lifting import lift
from minuet.strategies.spatial.options import Options
from minuet.strategies.spatial.relaxation.box import Box
from minuet.strategies.spatial.search import Search


def run(context: Context, options: Options) -> str:
    ledger = context.ledger
    bounds = node_bounds(context.model)
    model = lift(context.model, *bounds) if bounds else context.model
    box = Box(model)
    if box.propagate(ledger.cutoff):
        Search(context, options, model, box).run()
    else:
        ledger.prove(ledger.cutoff)
    return ledger.termination or "numerical"
