"""The parts of branch-and-bound that do not depend on the relaxation: open nodes and pseudocosts."""
