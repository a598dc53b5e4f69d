"""The largest input that the readers take. Past these, they refuse at once."""

FILE_BYTES = 2**30  # after decompression
VARIABLES = 10_000_000
ROWS = 10_000_000
DEPTH = 1_000_000  # of an expression, or of XML elements
