"""Engines that drive solvers which the user has installed."""
