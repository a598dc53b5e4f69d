import pytest

from minuet.subsolvers.guard import GuardedMip, GuardedNlp
from minuet.subsolvers.toolbox import Toolbox


@pytest.fixture
def seen(monkeypatch):
    """The engine and options of each solver that is built, and the arguments of each MIP and NLP solve."""
    log = {"built": [], "mip": [], "nlp": []}

    def watch(owner, method, name):
        real = getattr(owner, method)
        monkeypatch.setattr(owner, method, lambda self, *given: log[name].append(given) or real(self, *given))

    watch(Toolbox, "build", "built")
    watch(GuardedMip, "solve", "mip")
    watch(GuardedNlp, "solve", "nlp")
    return log
