"""Small models for the strategies that rest on outer approximation, each with an optimum found some other way."""

import itertools
import math

import numpy as np

import minuet


def solve(model, strategy, general=None, **options):
    """The result, and the lines of its iteration log."""
    events, section = [], {strategy.replace("-", "_"): options}
    settings = {"workers": 1, "duals": False, "time_limit": 60} | (general or {}) | section
    result = minuet.solve(model, strategy=strategy, on_event=events.append, **settings)
    return result, [event.data for event in events if event.kind == "iteration"]


def steps(lines, step):
    return [line for line in lines if line["step"] == step]


def calls(result, kind):
    """How many problems of a kind, such as NLP, went to a subsolver."""
    return sum(
        tally["count"] for name, tally in result.statistics.get("subsolvers", {}).items() if name.startswith(kind)
    )


def lattice(seed=0, size=5, starts=None):
    """Least squares on integers, plus a continuous variable that follows the first. Returns the best point too."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder()
    x = [m.variable(f"x{j}", -3, 3, integer=True, start=starts[j] if starts else math.nan) for j in range(size)]
    u = m.variable("u", -9, 9)
    a = rng.normal(size=(size, size)) + 1
    b = a @ rng.uniform(-2, 2, size)
    residuals = [m.sum(w * v for w, v in zip(row, x, strict=True)) - c for row, c in zip(a.tolist(), b, strict=True)]
    m.objective(m.sum(r**2 for r in residuals) + (u - x[0]) ** 2 + u**2 + 1)
    points = np.array(list(itertools.product(range(-3, 4), repeat=size)))
    best = points[(((points @ a.T - b) ** 2).sum(axis=1) + points[:, 0] ** 2 / 2).argmin()]
    return m.build(), np.append(best, best[0] / 2)


def plants(seed=0, size=7):
    """Share a demand of 10 among plants with a fixed and a quadratic cost. Open ones take shares of 1 / weight."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder()
    fixed, weight = rng.uniform(5, 15, size), rng.uniform(0.5, 2, size)
    x = [m.variable(f"x{j}", 0, 10) for j in range(size)]
    z = [m.variable(f"z{j}", 0, 1, integer=True) for j in range(size)]
    for flow, is_open in zip(x, z, strict=True):
        m.constraint(flow - 1000 * is_open, upper=0)
    m.constraint(m.sum(x), 10, 10)
    m.objective(m.sum(float(fixed[j]) * z[j] + float(weight[j]) * x[j] ** 2 for j in range(size)))
    choices = np.array(list(itertools.product((0, 1), repeat=size)))[1:]
    best = choices[(choices @ fixed + 100 / (choices @ (1 / weight))).argmin()]
    return m.build(), np.append(10 * best / weight / (best @ (1 / weight)), best)


def ball(seed=0, size=4):
    """A linear objective over the integers within a norm, under a product of powers."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder()
    x = [m.variable(f"x{j}", 1, 7, integer=True) for j in range(size)]
    cost, powers = rng.uniform(-3, 1, size), rng.uniform(0.2, 0.9, size)
    m.constraint(m.apply("sqrt", m.sum(v**2 for v in x) + 0.1), upper=8.3)
    m.constraint(math.prod(v ** -float(p) for v, p in zip(x, powers, strict=True)), upper=0.2)
    m.objective(m.sum(float(c) * v for c, v in zip(cost, x, strict=True)))
    points = np.array(list(itertools.product(range(1, 8), repeat=size)), dtype=float)
    points = points[((points**2).sum(axis=1) + 0.1 <= 8.3**2) & ((points**-powers).prod(axis=1) <= 0.2)]
    return m.build(), points[(points @ cost).argmin()]


def two_lines():
    """y = x + 3 or y = 2 x + 5, by big Ms. The nearest point to (0, 0.5) is (-1, 2), on the first."""
    m = minuet.ModelBuilder()
    x, y = m.variable("x", -1, 5), m.variable("y", -9, 20)
    z = [m.variable(f"z{k}", 0, 1, integer=True) for k in range(2)]
    m.constraint(z[0] + z[1], 1, 1)
    for line, chosen in zip((y - x - 3, y - 2 * x - 5), z, strict=True):
        m.constraint(line + 50 * chosen, upper=50)
        m.constraint(-line + 50 * chosen, upper=50)
    m.objective(x**2 + (y - 0.5) ** 2)
    return m.build(), np.array([-1.0, 2, 1, 0])


def apart():
    """u and v keep 2 apart, either way round, and their distance d costs. The optimum is 2.625."""
    m = minuet.ModelBuilder()
    u, v, d = (m.variable(name, 0, 10) for name in "uvd")
    p, q = (m.variable(name, 0, 1, integer=True) for name in "pq")
    m.constraint(p + q, lower=1)
    for first, second, chosen in ((u, v, p), (v, u, q)):
        m.constraint(first - second - d, upper=0)
        m.constraint(second - first + 12 * chosen, upper=10)
    m.objective(d + ((u - 5.5) ** 2 + (v - 5) ** 2) / 1.8)
    return m.build(), np.array([6.25, 4.25, 2, 1, 0])


def queues(switched=True):
    """A load of 1.2 on servers whose queues s cost: p <= s / (1 + 2 s) each, if open. Three share it, with s = 2."""
    m, costs, loads = minuet.ModelBuilder(), [], []
    for k in range(4):
        p, s, z = m.variable(f"p{k}", 0, 1), m.variable(f"s{k}", 0), m.variable(f"z{k}", 0, 1, integer=True)
        m.constraint(3 * p * z + 6 * p * s - 3 * z * s, upper=0)
        m.constraint(p - z, upper=0 if switched else 0.5)
        costs.append(s + (4 + k) * z)
        loads.append(p)
    m.constraint(m.sum(loads), lower=1.2)
    m.objective(m.sum(costs))
    return m.build(), np.array([0.4, 2, 1] * 3 + [0, 0, 0])


def fractional(gain=20, weight=3):
    """A convex function over a positive linear one, which is pseudoconvex. Its optimum comes from a grid."""
    m = minuet.ModelBuilder()
    x, y = m.variable("x", 1, 8), m.variable("y", 1, 8, integer=True)
    m.constraint((x - 7) ** 2 - 5 * y, upper=0)
    m.constraint(x - 1.8 * y, upper=0)
    m.objective(((x - 3) ** 2 - gain * x) / (3 * x + weight * y + 1))
    grid = np.array([(at, n) for n in range(1, 9) for at in np.linspace(1, 8, 7001)])
    model = m.build()
    at, n = grid[((grid[:, 0] - 7) ** 2 <= 5 * grid[:, 1]) & (grid[:, 0] <= 1.8 * grid[:, 1] + 1e-9)].T
    return model, (((at - 3) ** 2 - gain * at) / (3 * at + weight * n + 1)).min()


def saturating():
    """The row says s <= 4 for s = x^2 + n^2, in a pseudoconvex form whose far tangents cut off every point."""
    m = minuet.ModelBuilder()
    x, n = m.variable("x", -10, 10), m.variable("n", -10, 10, integer=True)
    m.constraint(
        m.apply("log", 1 + x**2 + n**2) + 0.01 * m.apply("atan", x**2 + n**2), upper=math.log(5) + 0.01 * math.atan(4)
    )
    m.objective(-x - n)
    return m.build(), -1 - math.sqrt(3)


def hills(seed=0):
    """Not convex, with an equation and many assignments whose values rise and fall."""
    rng, m = np.random.default_rng(seed), minuet.ModelBuilder()
    z = [m.variable(f"z{j}", 0, 1, integer=True) for j in range(6)]
    x, y = m.variable("x", 0, 12), m.variable("y", -5, 5)
    m.constraint(x - m.sum(float(w) * v for w, v in zip(rng.uniform(1, 2, 6), z, strict=True)), 0, 0)
    m.constraint(y + 0.1 * y**3 - m.apply("sin", x), 0, 0)
    m.objective(y + 0.02 * (x - 5) ** 2 + m.sum(float(w) * v for w, v in zip(rng.uniform(0, 0.1, 6), z, strict=True)))
    return m.build()


CONVEX = {
    **{f"{make.__name__}{seed}": make(seed) for make in (lattice, plants, ball) for seed in range(3)},
    "two_lines": two_lines(),
    "apart": apart(),
    "queues": queues(),
}
BARE = {"extend": False, "perspective": False, "initial": 0, "lp_rounds": 0}  # so that a search takes many steps
