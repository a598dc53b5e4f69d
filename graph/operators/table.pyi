from minuet.graph.operators.unary import Unary

OPERATORS: dict[str, type[Unary]]

def unary(name: str, parameter: float = 0.0) -> Unary: ...
