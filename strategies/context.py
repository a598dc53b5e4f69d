"""What a strategy is given. A strategy is a function `run(context, options) -> str` that says why it stopped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from minuet.graph.model import Model
from minuet.strategies import registry
from minuet.strategies.ledger import Ledger
from minuet.subsolvers.toolbox import Toolbox


def default_options(strategy: str) -> Any:
    return registry.find(strategy).load_options()()


@dataclass(frozen=True)
class Context:
    model: Model  # presolved and minimised, with plain variables and rows only
    subsolvers: Toolbox
    ledger: Ledger
    seed: int = 0
    workers: int = 1
    options_for: Callable[[str], Any] = default_options  # the user's options for a strategy, by its name
