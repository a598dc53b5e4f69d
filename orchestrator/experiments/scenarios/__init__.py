"""One model over a table of scenarios."""
