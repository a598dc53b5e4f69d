"""An LP engine on SciPy's `linprog`. Use it with `--set subsolvers.lp=linprog`."""

import numpy as np

from minuet.subsolvers.linear.problem import EditableProblem
from minuet.subsolvers.protocols import Limits, Outcome, Solution
from minuet.subsolvers.registry import Engine

ENGINE = Engine("SciPy's linprog, as an example of a plugin", lp="minuet_linprog:Linprog", needs="scipy")
OUTCOMES = {0: Outcome.OPTIMAL, 1: Outcome.LIMIT, 2: Outcome.INFEASIBLE, 3: Outcome.UNBOUNDED}


class Linprog(EditableProblem):
    """`EditableProblem` takes the changes to costs, bounds and rows, and has the result in `current`."""

    def __init__(self, problem, options, show_output):
        super().__init__(problem)
        self.options = {"disp": show_output, **options}

    def save_basis(self):
        return None

    def restore_basis(self, basis):
        """linprog always starts afresh."""

    def solve(self, limits=Limits()):
        from scipy.optimize import linprog
        from scipy.sparse import csr_array, vstack

        if limits.seconds <= 0 or (limits.interrupted and limits.interrupted()):
            return Solution(Outcome.LIMIT)
        p = self.current
        rows = csr_array((p.rows.data, p.rows.indices, p.rows.indptr), (len(p.rows), len(p.cost)))
        above, below = np.flatnonzero(np.isfinite(p.row_upper)), np.flatnonzero(np.isfinite(p.row_lower))
        found = linprog(
            p.cost,
            vstack([rows[above], -rows[below]]),
            np.concatenate([p.row_upper[above], -p.row_lower[below]]),
            bounds=np.column_stack([p.lower, p.upper]),
            options={"time_limit": limits.seconds, "maxiter": limits.iterations, **self.options},
        )
        outcome = OUTCOMES.get(found.status, Outcome.ERROR)
        if outcome != Outcome.OPTIMAL:
            return Solution(outcome)
        duals = np.zeros(len(p.rows))
        duals[above] += found.ineqlin.marginals[: len(above)]
        duals[below] -= found.ineqlin.marginals[len(above) :]
        reduced_costs = found.lower.marginals + found.upper.marginals
        return Solution(outcome, found.fun + p.constant, found.x, duals, reduced_costs, found.nit)
