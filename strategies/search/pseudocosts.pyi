from minuet.graph.sparse import Bools, Floats

class Pseudocosts:
    sums: Floats
    def __init__(self, integral: Bools) -> None: ...
