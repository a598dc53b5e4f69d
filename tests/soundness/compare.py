"""Run random problems through every strategy, and list each claim that a checked point refutes.

cd tests && python -m soundness.compare COUNT [FIRST_SEED]
"""

import sys
import time
import traceback
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from soundness import oracles
from soundness.problems import generate, overflows, value

import minuet
from minuet.graph.model import ModelError

STRATEGIES = ("spatial", "oa", "logic-oa", "ecp", "single-tree", "nlp-bb", "multistart", "scip", "auto")
SECONDS = 0.3
EXACT = 1e-3  # a point refutes a claim only if it uses no more than this share of the feasibility tolerance
MARGIN = 2e-5  # and is below the bound by this much, relatively


@dataclass
class Comparison:
    seed: int
    results: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    witnesses: list = field(default_factory=list)  # the minimised objective, the finder and the point

    def __post_init__(self):
        self.problem = generate(self.seed)
        self.sense = -1.0 if self.problem.maximize else 1.0

    def run(self, strategies=STRATEGIES, seconds=SECONDS):
        self.witness("enumeration", oracles.candidates(self.problem))
        if (x := oracles.scip_point(self.problem, seconds)) is not None:
            self.witness("SCIP", x[:, None])
        for strategy in strategies:
            self.solve(strategy, seconds)
        for strategy, result in self.results.items():
            self.judge(strategy, result)
        return self

    def witness(self, finder, points):
        points = points[:, oracles.violation(self.problem, points, largest=1e7) <= EXACT]
        if points.size:
            values = self.sense * value(self.problem.objective, points)
            self.witnesses.append((values.min(), finder, points[:, values.argmin()].tolist()))

    def solve(self, strategy, seconds):
        def on_event(event):
            if event.kind == "warning" and "contradicts" in event.data["text"]:
                self.faults.append(f"{strategy}: {event.data['text']}")

        options = {"strategy": strategy, "time_limit": seconds, "workers": 1, "duals": False, "on_event": on_event}
        if strategy == "multistart":
            options["multistart"] = {"max_solves": 2}
        try:
            self.results[strategy] = result = minuet.solve(self.problem.model(), **options)
        except ModelError as error:
            if "bound" not in str(error):  # a maximum or a set over open ranges is refused, and rightly
                self.faults.append(f"{strategy}: refused: {error}")
        except Exception:
            self.faults.append(f"{strategy}: {traceback.format_exc(-3)}")
        else:
            if result.variables is not None:
                self.check_point(strategy, result)

    def check_point(self, strategy, result):
        x = np.array(list(result.variables.values()), dtype=float)
        if any(overflows(tree, x) for tree in (self.problem.objective, *(row[1] for row in self.problem.rows))):
            return
        objective = value(self.problem.objective, x)
        # On the edge of a domain, the order of a sum decides whether a function is defined.
        noise = 1e-14 * np.random.default_rng(0).integers(-1, 2, (len(x), 50))
        nearby = x[:, None] * (1 + noise * [[not v.integer] for v in self.problem.variables])
        if np.abs(x).max() < 1e6 and oracles.violation(self.problem, nearby).min() > 10:
            self.faults.append(f"{strategy}: {x.tolist()} is not feasible")
        elif abs(objective) < 1e6 and abs(objective - result.objective) > 1e-6 * (1 + abs(objective)):
            self.faults.append(f"{strategy}: the objective at {x.tolist()} is {objective}, not {result.objective}")
        self.witness(strategy, x[:, None])

    def judge(self, strategy, result):
        best, finder, x = min(self.witnesses, default=(np.inf, "", []))
        bound = -np.inf if result.bound is None else self.sense * result.bound
        if self.witnesses and (result.status == "infeasible" or bound > best + MARGIN * (1 + abs(best))):
            claim = f"{result.status} with the bound {result.bound} from {result.bound_from}"
            self.faults.append(f"{strategy}: {claim}, but {finder} has {self.sense * best} at {x}")


def main(count, first=0):
    statuses, failed = defaultdict(Counter), 0
    for seed in range(first, first + count):
        comparison = Comparison(seed).run()
        for strategy, result in comparison.results.items():
            statuses[strategy][result.status] += 1
        failed += bool(comparison.faults)
        for fault in comparison.faults:
            print(f"seed {seed}: {fault}", flush=True)
    for strategy, counts in statuses.items():
        print(f"{strategy:12}", ", ".join(f"{n} {status}" for status, n in counts.most_common()))
    print(f"{failed} of {count} problems show a disagreement, in {time.process_time():.0f} s of CPU time")
    return failed > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
