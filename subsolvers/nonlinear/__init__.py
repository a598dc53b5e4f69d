"""Local NLP engines."""
