"""The choices that every tree search offers."""

from typing import Literal

Selection = Literal["best-bound", "best-estimate", "depth-first"]
