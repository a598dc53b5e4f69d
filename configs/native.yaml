# `auto` without the lane that hands the whole problem to SCIP.
strategy: auto
auto:
  scip: false
