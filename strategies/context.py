"""What a strategy is given. A strategy is a function `run(context, options) -> str` that says why it stopped."""

from __future__ import annotations

from dataclasses import dataclass

from minuet.graph.model import Model
from minuet.strategies.ledger import Ledger
from minuet.subsolvers.toolbox import Toolbox


@dataclass(frozen=True)
class Context:
    model: Model  # presolved and minimised, with plain variables and rows only
    subsolvers: Toolbox
    ledger: Ledger
    seed: int = 0
