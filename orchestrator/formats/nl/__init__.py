"""AMPL's files: .nl for a model and .sol for its solution."""
