""".lp and .mps files, through the readers of SCIP."""
