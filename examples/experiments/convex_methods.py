"""Outer approximation against extended cutting planes against one tree, on convex models.

python examples/experiments/convex_methods.py [FOLDER_OF_NL_FILES]
"""

import argparse
import random
from pathlib import Path

import minuet


def facility_location(sites, customers, seed):
    """Open some sites and share out each customer's demand, at a cost that grows with the square of each share."""
    draw = random.Random(seed).uniform
    m = minuet.ModelBuilder(f"sites{sites}x{customers}")
    places = [complex(draw(0, 1), draw(0, 1)) for _ in range(sites + customers)]
    is_open = [m.binary(f"open[{i}]") for i in range(sites)]
    cost = m.sum(draw(1, 100) * y for y in is_open)
    for j in range(customers):
        shares = [m.variable(f"share[{i},{j}]", 0, 1) for i in range(sites)]
        m.constraint(m.sum(shares), 1, 1)
        for i, share in enumerate(shares):
            m.constraint(share - is_open[i], upper=0)
            cost += 50 * abs(places[i] - places[sites + j]) * share**2
    m.objective(cost)
    return m.build()


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="by default, generated models")
parser.add_argument("--count", type=int, default=6, help="how many to generate")
parser.add_argument("--time-limit", type=float, default=10)
parser.add_argument("--output", type=Path, default=Path("convex-methods"))
arguments = parser.parse_args()

arguments.output.mkdir(parents=True, exist_ok=True)
if arguments.folder is None:
    for k in range(arguments.count):
        model = facility_location(4 + 2 * k, 6 + 4 * k, seed=k)
        minuet.write(model, arguments.output / f"{model.name}.nl")

experiment = {
    "title": "Three methods for convex models",
    "instances": arguments.folder or arguments.output,
    "competitors": {name: {"strategy": name} for name in ("oa", "ecp", "single-tree")},
    "time_limit": arguments.time_limit,
    "output": arguments.output / "results",
}
print(minuet.bench(experiment, report=arguments.output / "report.html", progress=True))
