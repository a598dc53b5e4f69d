"""A portfolio of least variance that earns a target return and holds at most a few assets.

The data are made up. Each asset moves with the market by its beta and has a risk of its own, so the variance is a sum
of squares and the model is convex. The limit on the number of assets needs a binary for each.

    python examples/portfolio.py        or        minuet solve examples/portfolio.py
"""

import pyomo.environ as pyo

# Expected return, beta and own standard deviation, with returns in per cent.
ASSETS = {
    "utilities": (5.0, 0.4, 9.0),
    "food": (6.0, 0.6, 8.0),
    "health": (8.0, 0.8, 12.0),
    "industry": (8.5, 1.1, 10.0),
    "banks": (9.0, 1.3, 14.0),
    "energy": (9.5, 0.9, 20.0),
    "software": (12.0, 1.4, 18.0),
}
MARKET_DEVIATION = 15.0


def build_model():
    m = pyo.ConcreteModel("portfolio")
    m.assets = pyo.Set(initialize=list(ASSETS))
    m.target = pyo.Param(initialize=8.0, mutable=True)
    m.most_assets = pyo.Param(initialize=3, mutable=True)
    m.share = pyo.Var(m.assets, bounds=(0, 1))
    m.held = pyo.Var(m.assets, domain=pyo.Binary)

    m.budget = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.earns = pyo.Constraint(expr=sum(ASSETS[a][0] * m.share[a] for a in m.assets) >= m.target)
    m.only_if_held = pyo.Constraint(m.assets, rule=lambda m, a: m.share[a] <= m.held[a])
    m.cardinality = pyo.Constraint(expr=sum(m.held.values()) <= m.most_assets)

    beta = sum(ASSETS[a][1] * m.share[a] for a in m.assets)
    own_risks = sum((ASSETS[a][2] * m.share[a]) ** 2 for a in m.assets)
    m.variance = pyo.Objective(expr=(MARKET_DEVIATION * beta) ** 2 + own_risks)
    return m


if __name__ == "__main__":
    import minuet.pyomo  # noqa: F401 (registers the solver)

    model, solver = build_model(), pyo.SolverFactory("minuet")
    for count in (2, 3, 4):  # the same model is solved again after a parameter has changed
        model.most_assets = count
        pyo.assert_optimal_termination(solver.solve(model))
        shares = ", ".join(f"{a} {share.value:.0%}" for a, share in model.share.items() if share.value > 1e-4)
        print(f"at most {count} assets: deviation {pyo.value(model.variance) ** 0.5:.2f}% with {shares}")
