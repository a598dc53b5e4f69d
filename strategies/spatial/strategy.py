"""The strategy `spatial`."""

from __future__ import annotations

from minuet.strategies.context import Context
from minuet.strategies.spatial.formulation.prepared import prepare
from minuet.strategies.spatial.options import Options
from minuet.strategies.spatial.relaxation.box import Box
from minuet.strategies.spatial.search import Search


def run(context: Context, options: Options) -> str:
    ledger = context.ledger
    formulation = prepare(context.model, options.cuts.rlt)
    if formulation and (box := Box(formulation.model)).propagate(ledger.cutoff):
        Search(context, options, formulation, box).run()
    else:
        ledger.prove(ledger.cutoff)
    return ledger.termination or "numerical"
