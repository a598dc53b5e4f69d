"""What RLT and edge-concave cuts are worth to spatial branch-and-bound on pooling problems.

python examples/experiments/pooling_cuts.py [FOLDER_OF_NL_FILES]
"""

import argparse
import random
from pathlib import Path

import minuet


def pooling(feeds, pools, products, seed, qualities=3):
    """The q-formulation: `part` is the share of a feed in a pool, and `flow` goes from a pool to a product."""
    draw = random.Random(seed).uniform
    m = minuet.ModelBuilder(f"pooling{feeds}x{pools}x{products}")
    content = [[draw(0.5, 3) for _ in range(qualities)] for _ in range(feeds)]
    content[0] = [draw(0.5, 1) for _ in range(qualities)]  # one clean feed, so that every product can be made
    cost = [22 - 6 * sum(each) / qualities + draw(0, 2) for each in content]  # cleaner feeds cost more
    part = [[m.variable(f"part[{i},{p}]", 0, 1) for p in range(pools)] for i in range(feeds)]
    flow = [[m.variable(f"flow[{p},{j}]", 0, 100) for j in range(products)] for p in range(pools)]
    for p in range(pools):
        m.constraint(m.sum(shares[p] for shares in part), 1, 1)
        m.constraint(m.sum(flow[p]), upper=draw(80, 160))
    profit = m.constant(0)
    for j in range(products):
        used = [m.sum(part[i][p] * flow[p][j] for p in range(pools)) for i in range(feeds)]
        made = m.sum(flow[p][j] for p in range(pools))
        m.constraint(made, upper=draw(50, 100))
        for k in range(qualities):
            m.constraint(m.sum(content[i][k] * used[i] for i in range(feeds)) - draw(1.4, 2.4) * made, upper=0)
        profit += draw(13, 18) * made - m.sum(cost[i] * used[i] for i in range(feeds))
    m.objective(profit, maximize=True)
    return m.build()


def spatial(**cuts):
    return {"strategy": "spatial", "spatial": {"cuts": cuts}}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="by default, generated models")
parser.add_argument("--count", type=int, default=5, help="how many to generate")
parser.add_argument("--time-limit", type=float, default=10)
parser.add_argument("--output", type=Path, default=Path("pooling-cuts"))
arguments = parser.parse_args()

arguments.output.mkdir(parents=True, exist_ok=True)
if arguments.folder is None:
    for k in range(arguments.count):
        model = pooling(3 + k, 1 + (k + 1) // 2, 2 + k, seed=k)
        minuet.write(model, arguments.output / f"{model.name}.nl")

experiment = {
    "title": "RLT and edge-concave cuts on pooling",
    "instances": arguments.folder or arguments.output,
    "competitors": {
        "both": spatial(),
        "no RLT": spatial(rlt=False),
        "no edge-concave": spatial(edge_concave=False),
        "neither": spatial(rlt=False, edge_concave=False),
    },
    "time_limit": arguments.time_limit,
    "output": arguments.output / "results",
}
found = minuet.bench(experiment, report=arguments.output / "report.html", progress=True)
print(found, end="\n\n")
for name in experiment["competitors"]:
    print(f"{name}: {sum(row['nodes'] or 0 for row in found.rows if row['competitor'] == name):,} nodes")
