"""What an analysis holds, which is also its JSON, and how it reads as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct

from minuet.wording import counted, printable

NAMES_SHOWN = 8
WIDE_RANGE = 1e9  # coefficients further apart than this are beyond the subsolvers' tolerances


class Sizes(Struct, frozen=True):
    variables: int
    binary: int
    integer: int  # those that are not binary
    nonlinear_variables: int
    rows: int
    equations: int
    nonlinear_rows: int
    nonzeros: int  # terms of the rows

    def __str__(self) -> str:
        return (
            f"{counted(self.variables, 'variable')} ({self.binary:,} binary, {self.integer:,} general integer, "
            f"{self.nonlinear_variables:,} nonlinear), {counted(self.rows, 'row')} "
            f"({counted(self.equations, 'equation')}, {self.nonlinear_rows:,} nonlinear), "
            f"{counted(self.nonzeros, 'term')}"
        )


class Convexity(Struct, frozen=True):
    convex: bool
    objective_convex: bool  # concave, if it is maximised
    nonconvex_rows: list[str]
    assumed: bool  # some part is convex only on the user's word


class Structure(Struct, frozen=True):
    operators: dict[str, int]
    quadratic_rows: int
    quadratic_components: dict[str, int]  # separable ones of the rows and the objective, by curvature
    blocks: list[int]  # the variables of each independent block, largest first
    rlt: dict[str, int]  # by kind of pair
    edge_concave_groups: int
    binary_products: int
    cones: list[str]  # rows
    complementarities: list[str]


class Lane(Struct, frozen=True):
    strategy: str
    reason: str


class Analysis(Struct, frozen=True, kw_only=True):
    """From `presolved` on, it is of the presolved model, which is what a strategy sees."""

    version: int = 1
    name: str
    problem_class: str
    sense: str
    sizes: Sizes
    special: dict[str, int]  # sets and semicontinuous variables
    ranges: dict[str, tuple[float, float]]  # the least and the greatest size that is neither zero nor infinite
    infeasible: str | None = None  # why, if presolve proves it
    presolved: Sizes | None = None
    convexity: Convexity | None = None
    structure: Structure | None = None
    unbounded_variables: list[str] = []  # in nonconvex terms
    plan: list[Lane] = []

    def __str__(self) -> str:
        return "\n".join(printable(f"{label:<22}{text}") for label, text in self._lines() if text)

    def _lines(self) -> Iterator[tuple[str, str]]:
        yield "model", f"{self.name}: {self.problem_class}, {'maximise' if self.sense == 'max' else 'minimise'}"
        yield "size", str(self.sizes)
        yield "special", _counts(self.special)
        for name, (least, greatest) in self.ranges.items():
            advice = ": consider other units" if greatest > WIDE_RANGE * least else ""
            yield f"range of {name.replace('_', ' ')}", f"{least:.3g} to {greatest:.3g}{advice}"
        yield "infeasible", f"{self.infeasible}; see `minuet explain`" if self.infeasible else ""
        yield "presolved", str(self.presolved or "")
        yield from _convexity_lines(self.convexity) if self.convexity else ()
        yield from _structure_lines(self.structure) if self.structure else ()
        if self.unbounded_variables:
            yield (
                "no finite bounds",
                f"{_names(self.unbounded_variables)}; a proof may need bounds, as they are in nonconvex terms",
            )
        for number, lane in enumerate(self.plan):
            yield "" if number else "plan", f"{lane.strategy}: {lane.reason}"


def _convexity_lines(convexity: Convexity) -> Iterator[tuple[str, str]]:
    verdict = "not proved convex" if not convexity.convex else "convex, as asserted" if convexity.assumed else "convex"
    yield "convexity", verdict
    yield "nonconvex parts", _names(["the objective"] * (not convexity.objective_convex) + convexity.nonconvex_rows)


def _structure_lines(structure: Structure) -> Iterator[tuple[str, str]]:
    yield "operators", _counts(structure.operators)
    for label, count in (
        ("quadratic rows", structure.quadratic_rows),
        ("binary products", structure.binary_products),
        ("edge-concave groups", structure.edge_concave_groups),
    ):
        yield label, f"{count:,}" if count else ""
    yield "quadratic components", _counts(structure.quadratic_components)
    yield "RLT pairs", _counts(structure.rlt)
    yield "cones", _names(structure.cones)
    yield "complementarity", _names(structure.complementarities)
    if len(structure.blocks) > 1:
        yield (
            "independent blocks",
            f"{len(structure.blocks):,}, the largest of {counted(structure.blocks[0], 'variable')}",
        )


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items() if count)


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
