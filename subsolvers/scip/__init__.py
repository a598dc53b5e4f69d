"""SCIP as an LP and MIP engine, and the search that the `scip` strategy shares with them."""
