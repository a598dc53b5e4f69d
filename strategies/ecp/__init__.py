"""Extended cutting planes."""
