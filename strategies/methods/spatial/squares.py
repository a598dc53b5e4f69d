"""A bound on a dense quartic in binaries, for which an LP gives next to none. The rows are left out.

With signs s = 1 - 2 x, let y hold 1, the signs and their products in pairs, and let f = sum(c_S s_S). Since y_k^2 = 1,

    f >= c_0 - trace(Z) - sum |c_S - (y'Zy)_S|     for any positive semidefinite Z

The alternating direction method looks for a good Z, and each of its iterates proves a bound.
Lasserre, "An explicit exact SDP relaxation for nonlinear 0-1 programs", IPCO (2001).
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from minuet.graph.blas import one_blas_thread
from minuet.graph.model import Model
from minuet.graph.model.dag import Kind
from minuet.graph.sparse import Floats
from minuet.strategies.ledger import Ledger

DEGREE = 4
FEWEST_QUARTIC = 200  # terms; with fewer, the LP is about as good
LARGEST = 2000  # order of Z
SECONDS = 2e-10  # of an iteration, for the cube of that order
ITERATIONS = 40
SHARE = 0.25  # of the time that is left
ROUNDING = 1e-9  # of the terms of a bound


def prove_by_squares(model: Model, ledger: Ledger) -> None:
    if (terms := _terms(model)) is None:
        return
    gram, budget = _Gram(model.variable_count + 1, *terms), SHARE * ledger.remaining
    if gram.order > LARGEST or SECONDS * gram.order**3 > budget:
        return
    end = time.monotonic() + budget
    with ledger.timed("phases", "sums of squares"), one_blas_thread():
        for bound in islice(gram.bounds(), ITERATIONS):
            ledger.prove(bound + model.constant)
            if time.monotonic() > end or ledger.should_stop():
                break


def _terms(model: Model) -> tuple[np.ndarray, Floats] | None:
    """A row of factors for each term of the objective, and its weight. Variable j is j + 1, and 0 fills the row."""
    dag, objective = model.dag, model.objective_terms
    if (
        len(objective) < FEWEST_QUARTIC
        or model.variable_count > LARGEST
        or dag.is_bilinear.sum() == (dag.kind == Kind.PRODUCT).sum()
    ):
        return None
    factors = {j: frozenset((j + 1,)) for j in np.flatnonzero(model.binary).tolist()}
    products = np.flatnonzero(dag.kind == Kind.PRODUCT)
    for node, left, right in zip(products.tolist(), *(ends.tolist() for ends in dag.ends(products)), strict=True):
        if left in factors and right in factors and len(both := factors[left] | factors[right]) <= DEGREE:
            factors[node] = both
    if not objective.keys() <= factors.keys():
        return None
    rows = np.array([[*factors[node], 0, 0, 0][:DEGREE] for node in objective], dtype=np.int64)
    return (rows, np.array(list(objective.values()))) if rows.all(axis=1).sum() >= FEWEST_QUARTIC else None


class _Gram:
    """A product of signs is one number, whose digits in `base` are its factors in increasing order."""

    def __init__(self, base: int, factors: np.ndarray, weights: Floats) -> None:
        self.base, self.places = base, base ** np.arange(DEGREE)[::-1]
        self.keys, self.coefficients = self._in_signs(factors, weights)
        digits = self.keys[:, None] // self.places % base
        halves = np.unique([digits[:, a] * base + digits[:, b] for a, b in combinations(range(DEGREE), 2)])
        if not ((digits > 0).sum(axis=1) % 2).any():
            halves = halves[(halves == 0) | (halves >= base)]  # an even function needs no single signs
        self.halves, self.order = halves, len(halves)

    def bounds(self) -> Iterator[float]:
        group, wanted = self._groups()
        sizes, diagonal = np.bincount(group.ravel()), np.diag_indices(self.order)
        step = np.abs(wanted[1:]).sum() / sizes[1:][wanted[1:] != 0].sum()  # the mean entry that is asked for
        z, u = np.zeros(group.shape), np.zeros(group.shape)
        while True:
            x = z - u
            shifts = (wanted - np.bincount(group.ravel(), x.ravel())) / sizes
            shifts[0] = 0.0
            x += shifts[group]
            x[diagonal] -= step
            values, vectors = np.linalg.eigh((x + u).astype(np.float32))
            root = (vectors[:, values > 0] * np.sqrt(values[values > 0])).astype(float)
            z = root @ root.T
            u += x - z
            found = np.bincount(group.ravel(), z.ravel())
            loss = found[0] + np.abs(wanted - found)[1:].sum()
            yield float(wanted[0] - loss - ROUNDING * (loss + abs(wanted[0])))

    def _in_signs(self, factors: np.ndarray, weights: Floats) -> tuple[np.ndarray, Floats]:
        """Each x is (1 - s) / 2, and a filler is (1 + 1) / 2."""
        keys, values = [], []
        for chosen in product((0, 1), repeat=DEGREE):
            subset = factors * chosen
            keys.append(np.sort(subset) @ self.places)
            values.append(weights * (-1.0) ** (subset > 0).sum(axis=1) / 2**DEGREE)
        unique, place = np.unique(keys, return_inverse=True)
        sums = np.bincount(place.ravel(), np.ravel(values))
        kept = (sums != 0) | (unique == 0)
        return unique[kept], sums[kept]

    def _groups(self) -> tuple[np.ndarray, Floats]:
        """For each entry of Z the number of its product, which is 0 on the diagonal, and each product's coefficient."""
        low, high = (each.astype(np.int16) for each in np.divmod(self.halves, self.base))
        digits = np.sort(np.stack(np.broadcast_arrays(low[:, None], high[:, None], low, high), axis=-1))
        for k in range(DEGREE - 1):
            digits[digits[..., k] == digits[..., k + 1], k : k + 2] = 0
        unique, group = np.unique(np.sort(digits) @ self.places, return_inverse=True)
        wanted = np.zeros(len(unique))
        wanted[np.searchsorted(unique, self.keys)] = self.coefficients
        return group.reshape(self.order, self.order), wanted
