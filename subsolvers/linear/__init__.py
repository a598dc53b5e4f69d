"""LP and MIP engines."""
