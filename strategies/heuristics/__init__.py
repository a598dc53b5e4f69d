"""Primal heuristics. A search holds a `scheduler.Heuristics`, which shares time among the modules in `methods`."""
