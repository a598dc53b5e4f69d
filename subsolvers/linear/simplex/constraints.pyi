from collections.abc import Sequence

from minuet.graph.sparse import Csr, Floats

class Constraints:
    n: int
    size: int
    def set_rows(self, numbers: Sequence[int], rows: Csr, lower: Floats, upper: Floats) -> None: ...
    def set_bounds(self, lower: Floats, upper: Floats) -> None: ...
    def export(self) -> tuple[Csr, Floats, Floats]: ...
