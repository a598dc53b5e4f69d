# Plain branch-and-bound on NLP relaxations, with the defaults of SBB.
strategy: nlp-bb
nlp_bb:
  accept_nonoptimal: false
  after_failure: ignore
  node_iterations: null
  rounding: false
  screening_rounds: 0
  max_open_nodes: 10000
  max_solutions: 99999
  log_interval: 1
