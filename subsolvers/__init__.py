"""LP, MIP and NLP engines behind one protocol each."""
