"""The algorithms, and the ledger that they report to."""
