"""Convexity: its proof, the formulation that the proof allows, and the cuts that are valid because of it."""

from minuet.graph.convexity.curvature import AFFINE, CONCAVE, CONVEX, Curvatures
from minuet.graph.convexity.proofs import Convexity, classify

__all__ = ["AFFINE", "CONCAVE", "CONVEX", "Convexity", "Curvatures", "classify"]
