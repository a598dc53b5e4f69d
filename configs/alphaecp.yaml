# Extended cutting planes with the defaults of AlphaECP: the alpha method for rows, loose masters and NLP polishing.
strategy: ecp
ecp:
  treat_as: pseudoconvex_rows
  beta: 1.3
  gamma: 2.0
  distance: 0.1
  tolerance: 0.001
  first_gap: 1.0
  gap_iterations: 200
  pool_points: 50
  polish: always
  polish_repeats: 5
  reselections: 2
