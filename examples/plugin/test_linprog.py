from minuet.subsolvers import contract


class TestLinprog(contract.LpContract):
    engine = "linprog"
    warm_starts = False
