"""Free a connected region of the model, fix the other integers at the incumbent, and search that subproblem."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from minuet.graph.sparse import Csr, Floats, ints
from minuet.strategies.heuristics.kit import Kit, Request
from minuet.strategies.heuristics.subproblem import Size, search_within

STEPS = 12  # of the diffusion that measures how near two variables are


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit, self._size = kit, Size()

    def applies(self, request: Request) -> bool:
        return len(self.kit.integers) > 2 and self.kit.incumbent is not None

    def run(self, request: Request) -> None:
        kit, model, x = self.kit, self.kit.model, self.kit.incumbent
        assert x is not None
        raised = kit.integers[x[kit.integers] > model.lower[kit.integers]]
        centres = kit.rng.choice(
            raised if len(raised) and kit.rng.random() < 0.7 else kit.integers, kit.rng.integers(1, 4)
        )
        nearness = self._nearness(centres)[kit.integers] * kit.rng.uniform(0.7, 1.0, len(kit.integers))
        fixed = kit.integers[np.argsort(-nearness)[max(2, round(self._size.share * len(kit.integers))) :]]
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[fixed] = upper[fixed] = x[fixed]
        self._size.adapt(search_within(kit, lower, upper))

    @cached_property
    def _links(self) -> Csr:
        """A row for each row of the model and for each node with its arguments."""
        dag = self.kit.model.dag
        nodes = np.arange(dag.variables, len(dag))
        arguments = dag.arguments.take(nodes)
        own = Csr(
            ints(arguments.indptr + np.arange(len(nodes) + 1)),
            np.insert(arguments.indices, arguments.indptr[1:], nodes),
            np.zeros(len(arguments.data) + len(nodes)),
        )
        links = Csr.stack([self.kit.model.rows, own])
        return Csr(links.indptr, links.indices, 1.0 / links.lengths[links.rows])

    def _nearness(self, centres: np.ndarray) -> Floats:
        """Heat that spreads from the centres. Short rows conduct best."""
        links, size = self._links, len(self.kit.model.dag)
        degrees = links.transposed_dot(np.ones(len(links)), size) + 1e-9
        heat = np.zeros(size)
        for _ in range(STEPS):
            heat[centres] = 1.0
            heat = 0.9 * links.transposed_dot(links.dot(heat), size) / degrees
        heat[centres] = 1.0
        return heat + 1e-300
