"""The active components of a Pyomo model, each with the disjunct that it stands in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, Suffix
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity

from minuet.graph.model import ModelError

KINDS = (Constraint, LogicalConstraint, Disjunction, Complementarity, SOSConstraint, Objective, Suffix)


class Statement(NamedTuple):
    kind: type
    component: Any
    disjunct: Any  # or None

    def expressions(self) -> list[Any]:
        """All that it is made of, for finding its variables."""
        own, found = self.component, [] if self.disjunct is None else [self.disjunct.binary_indicator_var]
        if self.kind in (Constraint, LogicalConstraint, Objective):
            return [*found, own.expr]
        if self.kind is Disjunction:
            return found + [disjunct.binary_indicator_var for disjunct in own.disjuncts]
        if self.kind is Disjunct:
            return [*found, own.binary_indicator_var]
        if self.kind is Complementarity:
            return found + list(own._args)
        return list(own.variables) if self.kind is SOSConstraint else []


def statements(model: Any) -> Iterator[Statement]:
    blocks = [(model, None)]
    for block, disjunct in blocks:  # it grows as it goes
        for kind in block.collect_ctypes(active=True, descend_into=False):
            if kind not in (*KINDS, Block, Disjunct) and issubclass(kind, ActiveComponent):
                name = next(block.component_objects(kind, active=True, descend_into=False)).name
                raise ModelError(f"{name}: {kind.__name__} is not supported: apply its transformation first")
        for kind in KINDS:
            members = block.component_objects if kind is Suffix else block.component_data_objects
            yield from (Statement(kind, each, disjunct) for each in members(kind, active=True, descend_into=False))
        blocks += [(each, disjunct) for each in block.component_data_objects(Block, active=True, descend_into=False)]
        for each in block.component_data_objects(Disjunct, active=True, descend_into=False):
            yield Statement(Disjunct, each, disjunct)
            if not (each.binary_indicator_var.fixed and not each.binary_indicator_var.value):
                blocks.append((each, each))
