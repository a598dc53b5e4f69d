"""What a lane is to do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Lane:
    name: str
    strategy: str
    options: Any
    share: float = 1.0  # of the time, when lanes outnumber workers; 0 runs only on a core that no other lane wants
    pooled: bool = True  # whether it can use more than one worker
