"""Points of a problem that are found and checked without Minuet: by enumeration, by sampling and by SCIP."""

import math

import numpy as np
import pyscipopt as scip
from soundness.problems import ARITHMETIC, fold, value

SAMPLES = 4000
OPEN = 12.0  # how far a variable with no bound is sampled


def violation(problem, x, largest=np.inf):
    """The largest at each point, in units of what a solver is allowed. Infinite where something is undefined."""
    worst = np.where(np.isnan(value(problem.objective, x)), np.inf, 0.0)
    for lower, body, upper in problem.rows:
        activity = value(body, x)
        allowed = 1e-6 + 1e-9 * np.minimum(_largest_term(body, x), largest)
        excess = np.maximum(lower - activity, activity - upper) / allowed
        worst = np.maximum(worst, np.nan_to_num(excess, nan=np.inf))
    for v, column in zip(problem.variables, x, strict=True):
        outside = np.maximum(v.lower - column, column - v.upper)
        worst = np.maximum(worst, (np.minimum(outside, abs(column)) if v.semi else outside) / 1e-6)
        worst = np.where(v.integer & (column != np.round(column)), np.inf, worst)
    if problem.sos:
        size, members = problem.sos
        rests = [members[:k] + members[k + size :] for k in range(len(members) - size + 1)]
        worst = np.maximum(worst, np.min([np.abs(x[rest]).max(axis=0) for rest in rests], axis=0) / 1e-6)
    return worst


def _largest_term(tree, x):
    if isinstance(tree, tuple) and tree[0] == "+":
        return np.max([_largest_term(each, x) for each in tree[1:]], axis=0)
    if isinstance(tree, tuple) and tree[0] == "*" and not isinstance(tree[1], tuple):
        return abs(tree[1]) * _largest_term(tree[2], x)
    return np.abs(value(tree, x))


def is_enumerable(problem):
    return all(v.integer and math.isfinite(v.upper - v.lower) for v in problem.variables)


def candidates(problem):
    """A column for each point: all of them if there are finitely many, else a sample with the hidden point."""
    if is_enumerable(problem):
        axes = [np.append(np.arange(math.ceil(v.lower), v.upper + 1), [0.0] * v.semi) for v in problem.variables]
        return np.array([axis.ravel() for axis in np.meshgrid(*axes)], dtype=float)
    random, columns = np.random.default_rng(0), []
    for v, hidden in zip(problem.variables, problem.hidden, strict=True):
        lower, upper = (math.copysign(OPEN, b) if math.isinf(b) else b for b in (v.lower, v.upper))
        special = random.choice([lower, upper, 0.0, hidden], SAMPLES)
        column = np.where(random.random(SAMPLES) < 0.3, special, random.uniform(lower, upper, SAMPLES))
        columns.append(np.append(np.round(column) if v.integer else column, hidden))
    return np.array(columns)


def scip_point(problem, seconds):
    """SCIP's best point at a tight tolerance, or None."""
    m = scip.Model()
    m.hideOutput()
    m.setParams({"limits/time": seconds, "limits/nodes": 300, "limits/gap": 1e-6, "numerics/feastol": 1e-8})
    m.setHeuristics(scip.SCIP_PARAMSETTING.FAST)
    x, table = [_scip_variable(m, v) for v in problem.variables], _scip_operators(m)
    for lower, body, upper in problem.rows:
        m.addCons(scip.ExprCons(fold(body, x, table), *(None if math.isinf(s) else s for s in (lower, upper))))
    if problem.sos:
        (m.addConsSOS1 if problem.sos[0] == 1 else m.addConsSOS2)([x[j] for j in problem.sos[1]])
    z = m.addVar(lb=None, obj=1.0)
    m.addCons((-1.0 if problem.maximize else 1.0) * fold(problem.objective, x, table) - z <= 0)
    try:
        m.optimize()
    except Exception:  # pyscipopt has no narrower kind for an error in its LP solver
        return None
    if not m.getNSols():
        return None
    best = m.getBestSol()
    return np.array(
        [round(best[c]) if v.integer else best[c] for v, c in zip(problem.variables, x, strict=True)], float
    )


def _scip_variable(m, v):
    lower, upper = (min(v.lower, 0.0), max(v.upper, 0.0)) if v.semi else (v.lower, v.upper)
    x = m.addVar(vtype="I" if v.integer else "C", lb=max(lower, -m.infinity()), ub=min(upper, m.infinity()))
    if v.semi:
        on = m.addVar(vtype="B")
        m.addCons(x >= v.lower * on)
        m.addCons(x <= v.upper * on)
    return x


def _scip_operators(m):
    exp, log, sqrt, sin, cos = scip.exp, scip.log, scip.sqrt, scip.sin, scip.cos

    def angle(lower, residual):
        y = m.addVar(lb=lower, ub=lower + math.pi)
        m.addCons(residual(y) == 0)
        return y

    def power(a, b):
        if isinstance(b, float):
            return scip.scip.buildGenExprObj(a) ** b
        return exp(b * (math.log(a) if isinstance(a, float) else log(a)))

    return ARITHMETIC | {
        "^": power, "abs": abs, "exp": exp, "log": log, "sqrt": sqrt, "sin": sin, "cos": cos,
        "log10": lambda a: log(a) / math.log(10),
        "tan": lambda a: sin(a) / cos(a),
        "asin": lambda a: angle(-math.pi / 2, lambda y: sin(y) - a),
        "acos": lambda a: angle(0.0, lambda y: cos(y) - a),
        "atan": lambda a: angle(-math.pi / 2, lambda y: sin(y) - a * cos(y)),
        "sinh": lambda a: (exp(a) - exp(-a)) / 2,
        "cosh": lambda a: (exp(a) + exp(-a)) / 2,
        "tanh": lambda a: 1 - 2 / (exp(2 * a) + 1),
        "asinh": lambda a: log(a + sqrt(a * a + 1)),
        "acosh": lambda a: log(a + sqrt(a - 1) * sqrt(a + 1)),
        "atanh": lambda a: (log(1 + a) - log(1 - a)) / 2,
        "max": lambda a, b: (a + b + abs(a - b)) / 2,
        "min": lambda a, b: (a + b - abs(a - b)) / 2,
    }  # fmt: skip
