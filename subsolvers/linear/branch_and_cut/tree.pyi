from minuet.graph.sparse import Floats
from minuet.subsolvers.protocols import LazyRows, LinearProblem, MipSolution
from minuet.subsolvers.watch import Watch

class Tree:
    def __init__(
        self,
        problem: LinearProblem,
        rows: int,
        lazy: LazyRows,
        watch: Watch,
        node_limit: int | None = None,
        priority: Floats | None = None,
    ) -> None: ...
    def search(self) -> MipSolution: ...
