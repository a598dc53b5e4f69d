"""Models with answers known on paper, and a way to put a scripted strategy in the place of a real one."""

import msgspec

import minuet
from minuet import formats
from minuet.strategies import registry


def parabola(name="x"):
    """Minimise (x - 3)^2 + (n - 1.4)^2 with x + n <= 3.5: 0.41 at x = 2.5 and n = 1, where the row's dual is -1."""
    m = minuet.ModelBuilder("parabola")
    x, n = m.variable(name, -10, 10), m.variable("n", -5, 5, integer=True)
    m.constraint(x + n, upper=3.5, name="budget")
    m.objective((x - 3) ** 2 + (n - 1.4) ** 2)
    return m.build()


def disc():
    """Maximise x + y on the disc of radius sqrt(2): 2 at (1, 1), where the row's dual is 0.5."""
    m = minuet.ModelBuilder("disc")
    x, y = m.variable("x", -5, 5), m.variable("y", -5, 5)
    m.constraint(x**2 + y**2, upper=2, name="disc")
    m.objective(x + y, maximize=True)
    return m.build()


def clash():
    """The rows `disc` and `product` conflict, and lowering the second from 0.6 to 0.5 is the least that mends it."""
    m = minuet.ModelBuilder("clash")
    x, y, z = m.variable("x", -3, 3), m.variable("y", -3, 3), m.variable("z", 0, 9)
    m.constraint(x + z, upper=7, name="spare")
    m.constraint(x**2 + y**2, upper=1, name="disc")
    m.constraint(z - y, lower=-2, name="other")
    m.constraint(x * y, lower=0.6, name="product")
    m.objective(x + z)
    return m.build()


def saved(model, folder):
    formats.write(model, path := folder / f"{model.name}.nl")
    return path


class NoOptions(msgspec.Struct, frozen=True):
    pass


def solve_by(run, model, **options):
    """`run(context)` stands in for the strategy."""
    minuet.register("scripted", NoOptions, lambda context, _: run(context) or "heuristic_stop")
    try:
        return minuet.solve(model, strategy="scripted", **options)
    finally:
        del registry._registered["scripted"]
