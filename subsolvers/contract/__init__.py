"""The tests that every engine must pass. They need pytest. For an engine of your own:

    from minuet.subsolvers.contract import LpContract

    class TestMine(LpContract):
        engine = "mine"

Set `warm_starts = False` for an LP engine that keeps no basis, and `counts = False` for any engine that neither
reports nor limits its iterations or nodes.
"""

import pytest

pytest.register_assert_rewrite(*(f"{__name__}.{kind}" for kind in ("lp", "mip", "nlp")))

from minuet.subsolvers.contract.lp import LpContract  # noqa: E402
from minuet.subsolvers.contract.mip import MipContract  # noqa: E402
from minuet.subsolvers.contract.nlp import NlpContract  # noqa: E402

__all__ = ["LpContract", "MipContract", "NlpContract"]
