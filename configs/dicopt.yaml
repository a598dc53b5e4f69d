# Outer approximation with the defaults of DICOPT: exact masters, at most 20 cycles, and a stop at the first worse NLP.
strategy: oa
oa:
  stop: worsening
  max_cycles: 20
  penalty: 1000
  after_failure: continue
  feasibility_cuts: false
  start: relaxed
  start_tolerance: 0.001
  mip_gaps: [0]
  mip_absolute_gaps: [0]
  pool_points: 0
  pump_rounds: 0
