"""A strategy of your own: round the relaxation at random, fix the integers, and solve the rest.

python examples/experiments/custom_strategy.py [MODEL]
"""

import sys
from pathlib import Path

import msgspec
import numpy as np

import minuet


class Options(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    rounds: int = 50  # set it with rounding={"rounds": 10}
    noise: float = 0.75  # how far an integer may be pushed before it is rounded


def run(context, options):
    """The model is presolved and minimised. The ledger checks each point on the user's model and keeps the best."""
    model, ledger = context.model, context.ledger
    nlp = context.subsolvers.nlp(model)
    relaxed = nlp.solve(model.start_point(), model.lower, model.upper, ledger.limits()).x
    if relaxed is None:
        return "heuristic_stop"
    random, tried = np.random.default_rng(context.seed), set()
    for _ in range(options.rounds):
        if ledger.should_stop():
            return ledger.termination
        x = model.snap(relaxed + model.integer * random.uniform(-options.noise, options.noise, len(relaxed)))
        if (integers := tuple(x[model.integer])) in tried:
            continue
        tried.add(integers)
        lower, upper = np.where(model.integer, x, model.lower), np.where(model.integer, x, model.upper)
        found = nlp.solve(x, lower, upper, ledger.limits())
        value = None if found.x is None else ledger.submit(found.x, "rounding")
        ledger.emit("iteration", tried=len(tried), feasible="no" if value is None else "yes")
    return "iteration_limit"


minuet.register("rounding", Options, run)

path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent / "process_selection.py"
for strategy in ("rounding", "auto"):
    result = minuet.solve(path, strategy=strategy, time_limit=30, log=strategy == "rounding")
    print(f"{strategy}: {result.status}, objective {result.objective}")
