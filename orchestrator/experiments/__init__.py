"""Many solves at once: benchmarks of competitors, and sweeps over scenarios."""
