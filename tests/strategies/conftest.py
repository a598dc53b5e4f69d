import time

import pytest

from minuet.strategies.search.subtrees import PATIENCE, Subtrees


@pytest.fixture
def eager_workers(monkeypatch):
    """A tree turns to its workers however little it has to do."""

    def ready(self, *_):
        end = time.monotonic() + 60
        while not self.workers.ready() and time.monotonic() < end:
            time.sleep(0.01)
        return self._fruitless < PATIENCE

    monkeypatch.setattr(Subtrees, "worth_workers", ready)
