"""The largest input that the readers take. Past these, they refuse at once."""

from minuet.graph.model import ModelError

FILE_BYTES = 2**29  # after decompression
VARIABLES = 2_000_000
ROWS = 2_000_000
ENTRIES = 20_000_000  # of the matrix of an OSiL file, whose runs of equal values are packed
DEPTH = 1_000_000  # of an expression, or of XML elements
ALL_DIFFERENT = 500  # arguments, each pair of which becomes a condition
TOKENS = 50_000_000  # in a file that is written with no shared subexpressions


def within(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise ModelError(f"{count:,.0f} {what} are more than the limit of {limit:,}")
