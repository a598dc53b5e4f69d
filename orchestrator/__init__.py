"""Minuet: a solver for mixed-integer nonlinear programs."""
