"""A design with disjunctions: choose one of two reactors, and whether to add a separator.

Each choice brings its own equations. They are written as disjuncts of Pyomo.GDP and passed to Minuet as they are, with
no transformation and no big-M. The cheapest design is the tubular reactor with the separator, at a cost of 34.

    python examples/disjunctive_design.py        or        minuet solve examples/disjunctive_design.py
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

DEMAND = 8


def build_model():
    m = pyo.ConcreteModel("disjunctive design")
    m.feed = pyo.Var(bounds=(0, 40))
    m.crude = pyo.Var(bounds=(0, 40))  # the product in the reactor's outlet
    m.product = pyo.Var(bounds=(DEMAND, 40))
    m.reactor_cost = pyo.Var(domain=pyo.NonNegativeReals)
    m.separator_cost = pyo.Var(domain=pyo.NonNegativeReals)

    # A tank is cheap and converts little. A tube converts more, up to a point.
    m.tank, m.tube = Disjunct(), Disjunct()
    m.tank.conversion = pyo.Constraint(expr=m.crude <= 0.4 * m.feed)
    m.tank.cost = pyo.Constraint(expr=m.reactor_cost >= 4 + 0.01 * m.feed**2)
    m.tube.conversion = pyo.Constraint(expr=m.crude <= m.feed - m.feed**2 / 50)
    m.tube.cost = pyo.Constraint(expr=m.reactor_cost >= 9)
    m.reactor = Disjunction(expr=[m.tank, m.tube])

    # Without the separator, a third of the product is lost.
    m.separator, m.bypass = Disjunct(), Disjunct()
    m.separator.recovery = pyo.Constraint(expr=m.product <= m.crude)
    m.separator.cost = pyo.Constraint(expr=m.separator_cost >= 5)
    m.bypass.recovery = pyo.Constraint(expr=m.product <= 2 / 3 * m.crude)
    m.finishing = Disjunction(expr=[m.separator, m.bypass])

    m.tube_needs_separator = pyo.LogicalConstraint(expr=m.tube.indicator_var.implies(m.separator.indicator_var))
    m.cost = pyo.Objective(expr=2 * m.feed + m.reactor_cost + m.separator_cost)
    return m


if __name__ == "__main__":
    import minuet.pyomo  # noqa: F401 (registers the solver)

    model = build_model()
    pyo.assert_optimal_termination(pyo.SolverFactory("minuet").solve(model, options={"disjunctions": "hull"}))
    print("units:", [unit.name for unit in model.component_objects(Disjunct) if unit.indicator_var.value])
    print(f"cost: {pyo.value(model.cost):.1f}")
