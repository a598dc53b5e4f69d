"""Seeded random small problems, as trees that numpy, Minuet and SCIP each read in their own way.

A tree is a number, ("x", j), or an operator with its argument trees. Rows are laid around a hidden point, so that most
problems are feasible and have a known point even with equations.
"""

import math
import operator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from minuet.graph.model.builder import ModelBuilder
from minuet.graph.model.logic import Logic

FUNCTIONS = {
    "abs": np.abs, "exp": np.exp, "log": np.log, "log10": np.log10, "sqrt": np.sqrt,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
}  # fmt: skip
ARITHMETIC = {"+": operator.add, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
EXPONENTS = (2.0, 2.0, 3.0, 4.0, 5.0, -1.0, -2.0, -3.0, 0.5, 1.5, 0.3, -0.5, 2.5)
FAMILIES = ("general", "convex", "quadratic", "discrete", "general", "linear", "quadratic")


@dataclass
class Variable:
    lower: float
    upper: float
    integer: bool = False
    semi: bool = False
    unit: float = 1.0  # its typical size


@dataclass
class Problem:
    variables: list[Variable]
    hidden: np.ndarray
    rows: list[tuple[float, tuple, float]] = field(default_factory=list)
    objective: tuple | float = 0.0
    maximize: bool = False
    sos: tuple[int, list[int]] | None = None

    def model(self):
        m = ModelBuilder()
        x = [m.variable(None, v.lower, v.upper, integer=v.integer, semi=v.semi) for v in self.variables]
        table = {name: lambda a, name=name: m.apply(name, a) for name in FUNCTIONS}
        table |= ARITHMETIC | {"max": Logic(m).maximum, "min": Logic(m).minimum}
        for lower, body, upper in self.rows:
            m.constraint(fold(body, x, table), lower, upper)
        if self.sos:
            m.sos(self.sos[0], [x[j] for j in self.sos[1]])
        m.objective(fold(self.objective, x, table), maximize=self.maximize)
        return m.build()

    def __str__(self):
        rows = [f"{lower!r} <= {text(body)} <= {upper!r}" for lower, body, upper in self.rows]
        variables = [f"x{j}: {v}" for j, v in enumerate(self.variables)]
        return "\n".join([f"{'max' if self.maximize else 'min'} {text(self.objective)}", *rows, *variables]) + (
            f"\nsos {self.sos}" if self.sos else ""
        )


def fold(tree, x, table):
    if not isinstance(tree, tuple):
        return tree
    if tree[0] == "x":
        return x[tree[1]]
    arguments = [fold(each, x, table) for each in tree[1:]]
    return reduce(table["+"], arguments) if tree[0] == "+" else table[tree[0]](*arguments)


def _strict(function):
    """Undefined stays undefined, where numpy has 1 / inf = 0 and nan ** 0 = 1."""

    def call(*arguments):
        value = function(*arguments)
        return np.where(np.isfinite(value + 0.0 * sum(arguments)), value, np.nan)

    return call


NUMPY = {name: _strict(f) for name, f in (FUNCTIONS | ARITHMETIC | {"max": np.maximum, "min": np.minimum}).items()}
TEXT = {name: lambda *a, name=name: f"{name}({', '.join(map(str, a))})" for name in NUMPY}
TEXT |= {name: lambda a, b, name=name: f"({a} {name} {b})" for name in ARITHMETIC}


def value(tree, x):
    """`x` has a row for each variable, and may have a column for each point."""
    with np.errstate(all="ignore"):
        return fold(tree, x, NUMPY) + np.zeros_like(x[0])


def overflows(tree, x):
    """Then numpy has no value where the model has one, as for log(sinh(1000))."""
    try:
        with np.errstate(all="ignore", over="raise"):
            fold(tree, x, NUMPY)
    except FloatingPointError:
        return True
    return False


def text(tree):
    return fold(tree, [f"x{j}" for j in range(20)], TEXT)


def generate(seed):
    return _Generator(seed).problem


class _Generator:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.family, self.badly_scaled = FAMILIES[seed % len(FAMILIES)], seed % 5 == 4
        count = self.random.integers(2, 7 if self.family in ("linear", "quadratic") else 5)
        variables = [self.variable() for _ in range(count)]
        self.problem = problem = Problem(variables, np.array([self.inside(v) for v in variables]))
        if count > 2 and self.chance(0.15):
            self.add_sos()
        for _ in range(self.random.integers(0, 4) + (self.family == "linear")):
            self.add_row()
        problem.maximize = self.chance(0.5)
        factor = (-1.0 if problem.maximize else 1.0) * self.magnitude(-2, 4)
        problem.objective = ("*", factor, self.body(self.chance(0.75))) if self.chance(0.97) else 0.0
        if self.chance(0.15):
            self.define_objective()

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def number(self):
        size = self.pick((1.0, 1.0, 2.0, 0.5, 3.0, round(self.random.uniform(0.1, 3), 2)))
        return size * self.pick((1.0, -1.0))

    def magnitude(self, low, high):
        return 10.0 ** int(self.random.integers(low, high + 1)) if self.badly_scaled else 1.0

    def variable(self):
        kinds = ("binary", "integer") + ("real", "real", "real", "semi", "open") * (self.family != "discrete")
        kind, lower = self.pick(kinds), float(self.pick((0, 0, 0, 1, -1, -2, -3, -4)))
        upper = lower + float(self.random.integers(1, 8))
        if kind in ("binary", "integer"):
            return Variable(*((0.0, 1.0) if kind == "binary" else (lower, upper)), integer=True)
        if kind == "semi":
            return Variable(*self.pick(((1.0, 4.0), (0.5, 2.0), (2.0, 5.0), (-3.0, -1.0))), self.chance(0.2), True)
        if kind == "open":
            return Variable(
                *self.pick(((lower, math.inf), (-math.inf, upper), (-math.inf, math.inf))), self.chance(0.3)
            )
        unit = self.magnitude(-4, 5)
        return Variable(unit * (lower + self.pick((0.0, 0.0, 0.25))), unit * upper, unit=unit)

    def inside(self, v):
        lower, upper = max(v.lower, -5 * v.unit), min(v.upper, 8 * v.unit)
        if v.integer:
            return float(self.random.integers(math.ceil(lower), math.floor(upper) + 1))
        return lower + (upper - lower) * int(self.random.integers(17)) / 16

    def add_sos(self):
        problem = self.problem
        members = [j for j, v in enumerate(problem.variables) if -math.inf < v.lower <= 0 <= v.upper < math.inf]
        if len(members) > 1:
            problem.sos = 1 + (len(members) > 2 and self.chance(0.5)), members
            problem.hidden[members[problem.sos[0] :]] = 0.0

    def leaf(self, j=None):
        j = int(self.random.integers(len(self.problem.variables))) if j is None else j
        unit = self.problem.variables[j].unit
        return ("x", j) if unit == 1 else ("*", 1 / unit, ("x", j))

    def affine(self, most=2):
        count = min(self.random.integers(1, most + 1), len(self.problem.variables))
        chosen = self.random.choice(len(self.problem.variables), count, replace=False).tolist()
        return ("+", *(("*", self.number(), self.leaf(j)) for j in chosen), self.pick((0.0, self.number())))

    def argument(self):
        return self.leaf() if self.chance(0.6) else self.affine()

    def general(self, depth):
        inner = self.general(depth - 1) if depth and self.chance(0.35) else self.argument()
        kind = self.pick(("f", "f", "f", "f", "f", "^", "^", "*", "*", "/", "other"))
        if kind == "f":
            return self.pick(list(FUNCTIONS)), inner
        if kind == "^":
            return "^", inner, self.pick(EXPONENTS)
        if kind != "other":
            return kind, *self.pick(((inner, self.argument()), (self.argument(), inner)))
        a, b = self.leaf(), self.leaf()
        powers = ("^", self.pick((2.0, 0.5)), inner), ("^", a, b), ("*", a, ("log", a))
        return self.pick((*powers, ("max", inner, a), ("min", inner, a)))

    def convex(self):
        a, b, u, v = self.argument(), self.argument(), self.leaf(), self.leaf()
        square, other = ("^", a, 2.0), ("^", b, 2.0)
        convex = (square, square, ("exp", a), ("abs", a), ("cosh", a), ("^", a, 4.0), ("^", a, 1.5), ("^", a, -0.5))
        convex += ("sqrt", ("+", square, other)), ("*", u, ("log", u)), ("/", square, v), ("max", a, b)
        convex += (("log", ("+", ("exp", a), ("exp", b))),)
        concave = ("log", a), ("sqrt", a), ("*", ("^", u, 0.3), ("^", v, 0.5))
        return self.pick(convex) if self.chance(0.8) else ("*", -1.0, self.pick(concave))

    def term(self):
        if self.family == "convex":
            return "*", abs(self.number()), self.convex()
        if self.family == "quadratic" or self.chance(0.15):
            factors = (self.argument(), self.argument())
            cubic = ("*", self.leaf(), ("*", self.leaf(), self.leaf()))
            return "*", self.number(), cubic if self.chance(0.1) else ("*", *factors)
        return "*", self.number(), self.general(2)

    def body(self, nonlinear):
        """One that is defined, and of a moderate size, at the hidden point."""
        count = self.random.integers(1, 4) if nonlinear and self.family != "linear" else 0
        terms = []
        while len(terms) < count:
            if abs(value(term := self.term(), self.problem.hidden)) < 1e3:
                terms.append(term)
        return ("+", *terms, self.affine(4)) if not terms or self.chance(0.7) else ("+", *terms)

    def add_row(self):
        problem, factor, nonlinear = self.problem, self.magnitude(-3, 6), self.chance(0.6)
        body = self.body(nonlinear)
        binaries = [j for j, v in enumerate(problem.variables) if v.integer and (v.lower, v.upper) == (0, 1)]
        if binaries and self.chance(0.25):
            body = ("+", body, ("*", -self.pick((10.0, 100.0)) * self.magnitude(0, 4), ("x", self.pick(binaries))))
        at = float(value(body, problem.hidden)) - (self.chance(0.08) and abs(self.number()))
        below, above = (round(at + sign * self.pick((0.1, 0.5, 2.0)), 1) for sign in (-1, 1))
        sides = [(-math.inf, above), (-math.inf, above), (-math.inf, at)]
        if not (nonlinear and self.family == "convex"):
            sides += [(below, math.inf), (below, above), (at, at), (at, at)]
        lower, upper = self.pick(sides)
        problem.rows.append((factor * lower, ("*", factor, body), factor * upper))

    def define_objective(self):
        """By an equation or an epigraph row, as modelling systems do."""
        problem, z = self.problem, ("x", len(self.problem.variables))
        problem.hidden = np.append(problem.hidden, value(problem.objective, problem.hidden))
        problem.variables.append(Variable(-math.inf, math.inf))
        lower, upper = self.pick(((0.0, 0.0), (0.0, math.inf) if problem.maximize else (-math.inf, 0.0)))
        problem.rows.append((lower, ("+", problem.objective, ("*", -1.0, z)), upper))
        problem.objective = z
