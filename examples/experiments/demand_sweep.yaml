# How the profit of the pooling example depends on demand:  minuet sweep examples/experiments/demand_sweep.yaml
model: ../pooling.py
grid:
  demand[X].rhs: [100, 600]
  demand[Y].rhs: {from: 100, to: 300, points: 3}
outputs: [pool_sulphur, into_pool, demand.dual]
config: {time_limit: 30}
