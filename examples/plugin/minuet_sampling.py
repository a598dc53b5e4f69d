"""A strategy that solves NLPs from random points. Use it with `--strategy sampling`, or as a lane of `auto`."""

import msgspec
import numpy as np


class Options(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    samples: int = 20
    reach: float = 10.0


def run(context, options):
    model, ledger = context.model, context.ledger
    solver, random = context.subsolvers.nlp(model), np.random.default_rng(context.seed)
    centre = model.start_point()
    low, high = np.maximum(model.lower, centre - options.reach), np.minimum(model.upper, centre + options.reach)
    for _ in range(options.samples):
        if ledger.should_stop():
            break
        x = model.snap(random.uniform(low, high))
        lower, upper = np.where(model.integer, x, model.lower), np.where(model.integer, x, model.upper)
        found = solver.solve(x, lower, upper, ledger.limits())
        if found.x is not None:
            ledger.submit(found.x, "sampling")
    return ledger.termination or "iteration_limit"
