"""`minuet.analyze`: what a model is, and what Minuet would do with it."""
