# In the manner of GloMIQO: the cuts that use quadratic structure, and MILP relaxations with piecewise partitions.
strategy: spatial
spatial:
  milp: always
  elimination: false
  semidefinite: false
  encoding: logarithmic
