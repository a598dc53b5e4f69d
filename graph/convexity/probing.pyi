from minuet.graph.model import Model
from minuet.graph.sparse import Csr, Ints

def strengthen(model: Model) -> Model: ...

class Switches:
    count: int
    def __init__(self, model: Model, rows: Ints, support: Csr) -> None: ...
