"""Seeded models shaped like the families of MINLPLib, which reach the code that looks for structure."""

import itertools

import numpy as np

import minuet


class Maker:
    def __init__(self, seed):
        self.random, self.m = np.random.default_rng(seed), minuet.ModelBuilder()

    def real(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def whole(self, low, high):
        return int(self.random.integers(low, high + 1))

    def pick(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def variables(self, count, lower=0.0, upper=np.inf, integer=False):
        return [self.m.variable(None, lower, upper, integer=integer) for _ in range(count)]

    def binaries(self, count):
        return self.variables(count, 0, 1, True)

    def weighted(self, terms, low, high):
        return self.m.sum(self.real(low, high) * term for term in terms)

    def equal(self, body, side=0.0):
        self.m.constraint(body, side, side)

    def below(self, body, side=0.0):
        self.m.constraint(body, upper=side)


def synthesis(g):
    """Units with logarithmic yields, switched by big Ms or by the hull's perspectives."""
    m, big, hull = g.m, g.pick(40, 1e3, 1e5), g.pick(0, 1e-3, 1e-6)
    supply, profit = g.variables(1, 0, g.real(10, 30))[0], m.constant(0)
    for _ in range(g.whole(2, 4)):
        count = g.whole(2, 3)
        flows, yields, on = g.variables(count), g.variables(count), g.binaries(count)
        g.equal(m.sum(flows) - supply)
        g.below(m.sum(on), g.whole(1, 2))
        for x, y, z in zip(flows, yields, on, strict=True):
            s, rate = hull + (1 - hull) * z, g.real(0.7, 2.5)
            if hull:
                g.below((y / s - rate * m.apply("log", 1 + x / s)) * s)
            else:
                g.below(y - rate * m.apply("log", 1 + x) + big * z, big)
            g.below(x - big * z)
            g.below(y - big * z)
        profit += g.weighted(yields, 5, 30) - g.weighted(on, 2, 15) - g.weighted(flows, 0, 2)
        supply = m.sum(yields)
    m.objective(profit, maximize=True)


def facilities(g):
    """Quadratic costs on switched flows: plain, as rotated cones, or as quotients."""
    m, form, on = g.m, g.pick("plain", "cone", "quotient"), g.binaries(g.whole(3, 6))
    cost = g.weighted(on, 1, 60)
    for _ in range(g.whole(3, 8)):
        shares = g.variables(len(on))
        g.equal(m.sum(shares), 1)
        for x, z in zip(shares, on, strict=True):
            g.below(x - z)
            term = g.variables(1)[0] if form == "cone" else x * x if form == "plain" else x * x / (z + 1e-6)
            if form == "cone":
                g.below(x * x - term * z)
            cost += g.real(1, 50) * term
    m.objective(cost)


def portfolio(g):
    m, n = g.m, g.whole(5, 12)
    lots = g.pick(0, 0, 20, 500)
    x, on = g.variables(n, 0, lots or 1, bool(lots)), g.binaries(n)
    factors = g.random.normal(size=(g.whole(2, n + 2), n)).round(2) * g.pick(1, 0.01)
    matrix = factors.T @ factors + g.pick(0, 1) * np.diag(g.random.uniform(0, 1, n) * np.abs(factors).max() ** 2)
    risk = m.sum(float(matrix[i, j]) * x[i] * x[j] for i in range(n) for j in range(n))
    g.equal(m.sum(x), lots or 1)
    g.below(m.sum(on), g.whole(2, 4))
    for share, z in zip(x, on, strict=True):
        g.below(share - (lots or 1) * z)
        g.below(0.1 * z - share)
    gain, form = g.weighted(x, 0, 0.3), g.pick("variance", "norm", "cone", "budget")
    if form == "cone":
        t, legs = g.variables(1)[0], g.variables(len(factors), -np.inf)
        for leg, row in zip(legs, factors.tolist(), strict=True):
            g.equal(m.sum(a * share for a, share in zip(row, x, strict=True)) - leg)
        g.below(m.sum(leg * leg for leg in legs) - t * t)
        risk = t
    if form == "budget":
        g.below(risk, float(np.median(matrix.diagonal())) * (lots or 1) ** 2 / 2)
    m.objective({"norm": risk**0.5, "budget": 0.0}.get(form, risk) - gain)


def layout(g):
    """Rectangles of given areas that may not overlap."""
    m, n, side = g.m, g.whole(3, 4), g.real(8, 14)
    centres, sizes = [g.variables(2, 0, side) for _ in range(n)], [g.variables(2, 1, 6) for _ in range(n)]
    cost = m.constant(0)
    for centre, (w, h) in zip(centres, sizes, strict=True):
        area = g.real(4, 16)
        g.below(g.pick(area / w - h, area - w * h, area**0.5 - (w * h) ** 0.5))
        for at, size in zip(centre, (w, h), strict=True):
            g.below(size / 2 - at)
            g.below(at + size / 2, side)
    fixed = g.pick(True, False)
    for a, b in itertools.combinations(range(n), 2):
        ways = g.binaries(4)
        g.equal(m.sum(ways), 1)
        for k in range(2):
            apart, d = centres[a][k] - centres[b][k], g.variables(1)[0]
            room = g.real(1, 4) if fixed else (sizes[a][k] + sizes[b][k]) / 2
            for sign, z in ((1, ways[2 * k]), (-1, ways[2 * k + 1])):
                g.below(sign * apart - d)
                g.below(room - sign * apart + 2 * side * z, 2 * side)
            cost += g.real(0, 9) * d
    m.objective(cost + g.weighted([size for pair in sizes for size in pair], 0, 2))


def signomial(g):
    m, n = g.m, g.whole(4, 7)
    x = [m.variable(None, low := g.pick(1, 1, 0.1, 1e-5), low + g.whole(3, 9), integer=low == 1) for _ in range(n)]
    low, high = g.pick((-1, -0.1), (-1, -0.1), (-1.5, 1.5), (0.05, 0.3))

    def monomial():
        chosen = g.random.choice(n, g.whole(1, 4), replace=False)
        return np.prod([x[j] ** g.real(low, high) for j in chosen]) * g.real(0.5, 5)

    sign = -1 if low > 0 else 1
    for _ in range(g.whole(1, 3)):
        count = g.whole(1, 3)
        g.below(sign * m.sum(monomial() for _ in range(count)), sign * count * g.real(1.5, 3))
    m.objective(g.weighted(x, 0.1, 1) + sign * g.pick(1, 30, 3e4) * monomial())


def batch(g):
    """Geometric programming in logarithms, with a choice of the number of units."""
    m, stages, products = g.m, g.whole(2, 4), g.whole(2, 3)
    volumes, units = g.variables(stages, 5.5, 8), g.variables(stages, 0, 1.4)
    sizes, cycles = g.variables(products, 3, 7), g.variables(products, 0, 3)
    for volume, count in zip(volumes, units, strict=True):
        choice = g.binaries(4)
        g.equal(m.sum(choice), 1)
        g.equal(m.sum(round(float(np.log(k + 1)), 12) * z for k, z in enumerate(choice)) - count)
        for size, cycle in zip(sizes, cycles, strict=True):
            g.below(size - volume, -g.real(0, 1.8))
            g.below(-count - cycle, -g.real(1, 3))
    g.below(g.weighted([m.apply("exp", t - b) for t, b in zip(cycles, sizes, strict=True)], 1e5, 2.5e5), 6000)
    m.objective(g.weighted([m.apply("exp", n + 0.6 * v) for n, v in zip(units, volumes, strict=True)], 200, 600))


def queues(g):
    """Servers with a level of capacity each, whose loads are bounded by s / (1 + s)."""
    m, cleared, cost = g.m, g.pick(True, False), g.m.constant(0)
    demands = [g.real(0.3, 1.5) for _ in range(g.whole(4, 6))]
    served = [g.binaries(g.pick(3)) for _ in demands]
    for row in served:
        g.equal(m.sum(row), 1)
        cost += g.weighted(row, 10, 300)
    for column in zip(*served, strict=True):
        loads, levels, s = g.variables(2), g.binaries(2), g.variables(1)[0]
        g.equal(m.sum(d * z for d, z in zip(demands, column, strict=True)) - g.weighted(loads, 2, 6))
        g.below(m.sum(levels), 1)
        for p, z in zip(loads, levels, strict=True):
            g.below(p - z)
            g.below(p * z + p * s - z * s if cleared else p - s / (1 + s))
        cost += g.weighted(levels, 50, 300) + g.real(10, 5000) * s
    m.objective(cost)


def modes(g):
    """A switched linear system: big-M choices between equations, under a quadratic cost."""
    m, big, state, cost = g.m, g.pick(30, 100, 1e4), g.real(-4, 4), g.m.constant(0)
    laws = [(g.real(-1.2, 1.2), g.real(-1, 1), g.real(-1, 1)) for _ in range(g.whole(2, 3))]
    for _ in range(g.whole(3, 6)):
        (after,), (u,), on = g.variables(1, -10, 10), g.variables(1, -1, 1), g.binaries(len(laws))
        g.equal(m.sum(on), 1)
        for k, ((a, b, c), z) in enumerate(zip(laws, on, strict=True)):
            for sign in (1, -1):
                g.below(sign * (after - a * state - b * u - c) + big * z, big)
            if k < 2:
                g.below((-1) ** k * state + big * z, big)
        state, cost = after, cost + (after - g.real(-2, 2)) ** 2 + g.real(0, 1) * u * u + g.weighted(on, 0, 1)
    m.objective(cost)


def pooling(g):
    """With the qualities of the pools, or with the proportions of their feeds."""
    m, unit, by_shares = g.m, g.pick(1, 100, 1e4), g.pick(True, False)
    quality, price = [g.real(0.5, 4) for _ in range(4)], [g.real(5, 16) for _ in range(4)]
    outs, cost, mixes = [g.variables(3, 0, g.pick(np.inf, 3 * unit)) for _ in range(g.whole(2, 3))], m.constant(0), []
    for out in outs:
        feeds = g.variables(4, 0, 1 if by_shares else np.inf)
        sulphur, paid = (m.sum(a * x for a, x in zip(each, feeds, strict=True)) for each in (quality, price))
        g.equal(m.sum(feeds) - (1 if by_shares else m.sum(out)))
        mixes.append(sulphur if by_shares else g.variables(1, 0, g.pick(4, np.inf))[0])
        if not by_shares:
            g.equal(sulphur - mixes[-1] * m.sum(out))
        cost += paid * m.sum(out) if by_shares else paid
        for y in out if g.pick(True, False) else ():
            (z,) = g.binaries(1)
            g.below(y - 3 * unit * z)
            cost += g.real(0, 2) * unit * z
    for flows in zip(*outs, strict=True):
        g.below(m.sum(flows), g.real(1, 3) * unit)
        g.below(m.sum(p * y for p, y in zip(mixes, flows, strict=True)) - g.real(1, 3) * m.sum(flows))
        cost -= g.real(9, 18) * m.sum(flows)
    m.objective(cost)


def assignment(g):
    m, n, k = g.m, g.whole(4, 7), g.whole(3, 4)
    x, step = [g.binaries(k) for _ in range(n)], g.pick(1, 0.5, 0.001, 1e4)
    for row in x:
        g.equal(m.sum(row), 1)
    for column in zip(*x, strict=True):
        m.constraint(m.sum(g.pick(1, 1, 2) * z for z in column), g.pick(0, 1), g.whole(2, 4))
    flat, density = [z for row in x for z in row], g.pick(0.15, 0.9)
    pairs = [pair for pair in itertools.combinations(flat, 2) if g.real(0, 1) < density]
    m.objective(m.sum(step * g.whole(-9, 20) * a * b for a, b in pairs))


def polynomial(g):
    m, n = g.m, g.whole(8, 16)
    x = g.variables(n, 0, g.pick(1, 1, 2), g.pick(True, True, False))
    spins, reach = [2 * z - 1 for z in x] if g.pick(True, False) else x, g.pick(4, n)
    starts = g.random.integers(0, n - reach + 1, g.whole(15, 30))
    terms = [np.prod([spins[s + j] for j in g.random.choice(reach, g.whole(1, 4), replace=False)]) for s in starts]
    if g.pick(True, False):
        g.below(g.weighted(x, 0, 5), n)
    m.objective(m.sum(g.whole(-9, 9) * term for term in terms))


def trim_loss(g):
    m, widths = g.m, [g.whole(300, 600) for _ in range(g.whole(2, 3))]
    repeats, cuts = g.variables(len(widths), 0, 15, True), [g.variables(len(widths), 0, 5, True) for _ in widths]
    used = g.binaries(len(widths))
    for count, pattern, z in zip(repeats, cuts, used, strict=True):
        m.constraint(m.sum(w * n for w, n in zip(widths, pattern, strict=True)), 1500, 1900)
        g.below(count - 15 * z)
    for column in zip(*cuts, strict=True):
        m.constraint(m.sum(a * b for a, b in zip(repeats, column, strict=True)), lower=g.whole(5, 20))
    m.objective(m.sum(repeats) + m.sum(0.1 * (k + 1) * z for k, z in enumerate(used)))


def exchangers(g):
    """Concave costs of areas, which are loads over mean differences of temperature."""
    m, unit, cost = g.m, g.pick(1, 1e3), g.m.constant(0)
    loads = g.variables(g.whole(2, 3), 0, 3 * unit)
    g.equal(m.sum(loads) + (utility := g.variables(1)[0]), g.real(2, 4) * unit)
    for q in loads:
        (z,), (a, b) = g.binaries(1), g.variables(2, g.pick(0.1, 10), g.pick(200, np.inf))
        g.below(q - 3 * unit * z)
        for difference in (a, b):
            g.below(difference + g.real(10, 40) / unit * q + 100 * z, g.real(160, 220))
        mean = g.pick((a * b * (a + b) / 2) ** 0.33333, (a * b) ** 0.5 * 2 / 3 + (a + b) / 6)
        cost += g.real(100, 900) * z + 150 * (q * (1e3 / unit) / mean + g.pick(0, 1e-6)) ** g.pick(1, 0.6, 0.83)
    m.objective(cost + g.real(500, 3000) / unit * utility)


def pipes(g):
    """Flows of either sign, with a loss of head that depends on a chosen diameter."""
    m, n = g.m, g.whole(3, 4)
    heads, balance, cost = [m.constant(60), *g.variables(n - 1, 20, 60)], [m.constant(0) for _ in range(n)], 0.0
    for a, b in [(k, (k + 1) % n) for k in range(n)]:
        (q,), choice = g.variables(1, -g.pick(10, np.inf)), g.binaries(3)
        g.equal(m.sum(choice), 1)
        loss = g.pick(q * abs(q), q * abs(q) ** 0.852, q**3) * g.real(1, 6)
        g.equal(loss - (heads[a] - heads[b]) * m.sum(w * z for w, z in zip((0.2, 1, 4), choice, strict=True)))
        balance[a], balance[b] = balance[a] - q, balance[b] + q
        cost = cost + m.sum(g.real(k + 1, k + 2) * z for k, z in enumerate(choice))
    for inflow in balance[1:]:
        g.equal(inflow, g.real(0.5, 2.5))
    m.objective(cost)


def packing(g):
    m, n, side = g.m, g.whole(3, 4), g.pick(1, 10, 1e3)
    points, (t,) = [g.variables(2, 0, side * g.real(0.7, 1)) for _ in range(n)], g.variables(1, -np.inf)
    for (a, b), (c, d) in itertools.combinations(points, 2):
        g.below(t - g.pick((a - c) ** 2, a * a - 2 * a * c + c * c) - (b - d) ** 2)
    m.objective(t, maximize=True)


def fitting(g):
    """Least squares with free residuals."""
    m, (a, b), (c,) = g.m, g.variables(2, -5, 5), g.variables(1, 0, 4, g.pick(True, False))
    law = g.pick(
        lambda t: a * m.apply("exp", -c * t) + b,
        lambda t: a * t / (c + t) + b,
        lambda t: a * m.apply("sin", c * t + b),
        lambda t: a + b * t + c * t * t,
    )
    residuals = g.variables(g.whole(4, 7), -np.inf)
    for r in residuals:
        g.equal(law(g.real(0.1, 2)) + r, g.real(-1, 3))
    m.objective(m.sum(r * r for r in residuals))


def equilibrium(g):
    """Gibbs' free energy of a mixture."""
    m, x = g.m, g.variables(g.whole(3, 5), g.pick(0, 1e-6, 1e-3), g.pick(10, np.inf))
    for _ in range(2):
        weights = [g.whole(1, 3) for _ in x]
        g.equal(m.sum(w * each for w, each in zip(weights, x, strict=True)), 0.4 * sum(weights))
    total = m.sum(x)
    if g.pick(True, False):
        energy = m.sum(each * m.apply("log", each / total) for each in x)
    else:
        energy = m.sum(each * m.apply("log", each) for each in x) - total * m.apply("log", total)
    m.objective(energy + g.weighted(x, -8, 0) + g.pick(0, 3) * x[0] * x[1])


def bilevel(g):
    """The optimality conditions of a follower, as complementarities with open multipliers."""
    m, x, y = g.m, g.variables(2, 0, 10), g.variables(2, 0, g.pick(10, np.inf))
    slacks, prices, rows = g.variables(4), g.variables(4), g.random.integers(-3, 4, (4, 2)).tolist()
    for row, s, price in zip(rows, slacks, prices, strict=True):
        g.equal(row[0] * y[0] + row[1] * y[1] + g.weighted(x, -2, 2) + s, g.whole(1, 12))
        g.equal(s * price)
    for k in range(2):
        g.equal(2 * y[k] - x[k] + m.sum(row[k] * price for row, price in zip(rows, prices, strict=True)), g.real(0, 9))
    m.objective(m.sum((each - g.real(0, 8)) ** 2 for each in x) + g.weighted(y, -4, 4))


def plants(g):
    """Steep costs of large throughputs, so that the objective is in the billions."""
    m, unit, sites = g.m, g.pick(10, 1e3, 1e4), g.whole(2, 4)
    demands, loads, cost = [g.real(0.2, 2) * unit for _ in range(g.whole(3, 6))], [0.0] * sites, 0.0
    typical = (sum(demands) / sites) ** (power := g.pick(2, 2.5, 3, 4))
    for demand in demands:
        flows, on = g.variables(sites, 0, g.pick(np.inf, 10 * unit)), g.binaries(sites)
        g.equal(m.sum(on), 1)
        for k, (x, z) in enumerate(zip(flows, on, strict=True)):
            m.constraint(x - demand * z, 0, g.pick(0, 0, np.inf))
            loads[k] = loads[k] + x
        cost = cost + g.weighted(on, 0, 20) * typical
    steep = g.pick(lambda x: x**power, lambda x: x**power, lambda x: m.apply("exp", 5 * x / unit))
    m.objective(cost + g.weighted(map(steep, loads), 10, 90))


def lots(g):
    """Inventories: reciprocals of sizes that start near zero and have no upper bound."""
    m, unit = g.m, g.pick(1, 1e3, 1e6)
    sizes = g.variables(g.whole(3, 6), g.pick(0, 1e-6, 1e-2))
    counts = g.variables(len(sizes), 1, g.pick(8, np.inf), True)
    for size, count in zip(sizes, counts, strict=True):
        g.below(size - g.real(0.1, 0.6) * unit * count)
    power = g.pick(-1, -1, -2, -0.5)
    m.objective(g.weighted([(size / unit) ** power for size in sizes], 5, 90) + g.weighted(counts, 1, 9))


FAMILIES = (
    synthesis, facilities, portfolio, layout, signomial, batch, queues, modes, pooling,
    assignment, polynomial, trim_loss, exchangers, pipes, packing, fitting, equilibrium, bilevel, plants, lots,
)  # fmt: skip


def generate(seed):
    maker = Maker(seed)
    FAMILIES[seed % len(FAMILIES)](maker)
    return maker.m.build()
