"""Every engine against the contract."""

import os

import pytest

from minuet.subsolvers import contract


class TestHighsLp(contract.LpContract):
    engine = "highs"


class TestScipLp(contract.LpContract):
    engine = "scip"


class TestSimplexLp(contract.LpContract):
    engine = "simplex"


class TestPyomoLp(contract.LpContract):
    engine = "pyomo:" + os.environ.get("MINUET_PYOMO_SOLVER", "highs")
    warm_starts = counts = False


class TestHighsMip(contract.MipContract):
    engine = "highs"


class TestScipMip(contract.MipContract):
    engine = "scip"


class TestSimplexMip(contract.MipContract):
    engine = "simplex"


class TestPyomoMip(contract.MipContract):
    engine = TestPyomoLp.engine
    counts = False


class TestIpopt(contract.NlpContract):
    engine = "ipopt"


class TestCasadi(contract.NlpContract):
    engine = "casadi"


@pytest.mark.usefixtures("system_ipopt")
class TestCyipopt(contract.NlpContract):
    engine = "cyipopt"
