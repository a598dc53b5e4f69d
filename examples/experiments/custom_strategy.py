"""A strategy of your own: round the relaxation, then move one integer at a time while that helps.

python examples/experiments/custom_strategy.py [MODEL]
"""

import sys
from pathlib import Path

import msgspec
import numpy as np

import minuet


class Options(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    passes: int = 10  # set it with descent={"passes": 3}


def run(context, options):
    """The model is presolved and minimised. The ledger checks each point on the user's model and keeps the best."""
    model, ledger = context.model, context.ledger
    nlp = context.subsolvers.nlp(model)

    def try_integers_of(x):
        x = model.snap(x)
        lower, upper = np.where(model.integer, x, model.lower), np.where(model.integer, x, model.upper)
        if (found := nlp.solve(x, lower, upper, ledger.limits())).x is not None:
            ledger.submit(found.x, "descent")

    relaxed = nlp.solve(model.start_point(), model.lower, model.upper, ledger.limits()).x
    centre = model.snap(model.start_point() if relaxed is None else relaxed)
    try_integers_of(centre)
    for number in range(1, options.passes + 1):
        before = ledger.best
        for j in np.random.default_rng(context.seed + number).permutation(np.flatnonzero(model.integer)):
            for step in (-1, 1):
                if ledger.should_stop():
                    return ledger.termination
                x = (ledger.incumbent.x if ledger.incumbent else centre).copy()
                x[j] += step
                if model.lower[j] <= x[j] <= model.upper[j]:
                    try_integers_of(x)
        ledger.emit("iteration", passes=number)
        if ledger.best > before - 1e-6:
            return "heuristic_stop"
    return "iteration_limit"


minuet.register("descent", Options, run)

path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent / "process_selection.py"
for strategy in ("descent", "auto"):
    result = minuet.solve(path, strategy=strategy, time_limit=30, log=strategy == "descent")
    print(f"{strategy}: {result.status}, objective {result.objective}")
