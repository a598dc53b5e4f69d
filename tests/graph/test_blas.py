import numpy as np  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from minuet.graph import blas


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_blas_has_one_thread_inside_and_the_users_number_afterwards(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    blas._controller.cache_clear()
    with threadpool_limits(2, "blas"):
        before = threads()
        with blas.one_blas_thread():
            assert threads() == {1}
        assert threads() == before
