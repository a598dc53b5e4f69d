"""Choose how many tanks to build, and how large, to store 100 cubic metres with the least steel.

Each tank is a closed cylinder, and needs fittings worth 4 square metres. The site limits the height to 3 metres.
"""

from math import pi

import minuet

m = minuet.ModelBuilder("tanks")
tanks = m.variable("tanks", 1, 10, integer=True)
radius = m.variable("radius", 0.5, 2)
height = m.variable("height", 0.5, 3)
m.constraint(tanks * pi * radius**2 * height, lower=100, name="volume")
m.objective(tanks * (2 * pi * radius * (radius + height) + 4))

result = minuet.solve(m.build(), time_limit=60, log=True)
print(f"\n{result.status}: {result.objective:.2f} square metres of steel")
for name, value in result.variables.items():
    print(f"  {name} = {value:.4g}")
