"""What a model is, and what can be deduced from it."""
