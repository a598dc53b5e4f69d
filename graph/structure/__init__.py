"""Structure that strategies exploit: quadratic forms, blocks, RLT pairs, edge-concave groups, cones."""
