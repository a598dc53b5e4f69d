"""The options of the tree on a nonconvex model."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct

Selection = Literal["best-bound", "best-estimate", "depth-first"]


class Cuts(Struct, frozen=True, forbid_unknown_fields=True):
    """Each field switches the module of its name in `separators`."""

    tangents: Annotated[bool, Meta(description="Tangents and envelopes at the LP's point.")] = True
    gradients: Annotated[bool, Meta(description="Gradient cuts on whole convex terms, and on cones.")] = True
    concave: Annotated[bool, Meta(description="The envelope of a concave function of a sum, in the sum's terms.")] = (
        True
    )
    perspective: Annotated[bool, Meta(description="Envelopes of terms whose ranges a binary switches.")] = True
    switched: Annotated[bool, Meta(description="Tangents of convex terms and rows, times a binary.")] = True
    phasors: Annotated[bool, Meta(description="Cones in the products of a power flow's voltages.")] = True
    rlt: Annotated[bool, Meta(description="Rows times bounds, variables and other rows.")] = True
    edge_concave: Annotated[bool, Meta(description="Facets of small groups of products.")] = True
    cycles: Annotated[bool, Meta(description="Odd cycles in the graph of the products.")] = True
    multilinear: Annotated[bool, Meta(description="Facets for products of three or more factors.")] = True
    eigenvector: Annotated[bool, Meta(description="Cuts that push a matrix of products to be semidefinite.")] = True
    alpha_bb: Annotated[bool, Meta(description="Tangents of quadratics made convex by a diagonal shift.")] = True
    rounding: Annotated[bool, Meta(description="Gomory's cuts, and mixed-integer rounding of a few rows.")] = True


class Reductions(Struct, frozen=True, forbid_unknown_fields=True):
    propagation: Annotated[bool, Meta(description="Propagate intervals at every node, not only at the root.")] = True
    reduced_costs: Annotated[bool, Meta(description="Shrink ranges by reduced costs.")] = True
    obbt: Annotated[bool, Meta(description="Optimise bounds over the LP, at the root and then while it pays.")] = True
    probing: Annotated[bool, Meta(description="Propagate both halves of each range at the root.")] = True
    conflicts: Annotated[bool, Meta(description="Learn from pruned nodes which bounds cannot hold together.")] = True


class TreeOptions(Struct, frozen=True, forbid_unknown_fields=True):
    selection: Annotated[Selection, Meta(description="Which open node comes next.")] = "best-bound"
    plunging: Annotated[bool, Meta(description="Go on with a child while its bound is good.")] = True
    reliability: Annotated[
        int, Meta(ge=0, description="Strong branchings on a column before its pseudocosts are trusted.")
    ] = 2
    symmetry: Annotated[bool, Meta(description="Search only one of the mirror images that identical parts give.")] = (
        True
    )
    small_trees: Annotated[
        bool, Meta(description="Look for points in small trees on the integers, and by local solves at integral nodes.")
    ] = True
    cuts: Cuts = Cuts()
    reductions: Reductions = Reductions()
