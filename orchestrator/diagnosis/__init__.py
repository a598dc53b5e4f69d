"""Judge a solution, and explain why a model has none."""
