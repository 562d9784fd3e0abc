import sys
from unittest.mock import Mock

from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from emoframe.engine import units


def test_the_libraries_are_searched_again_after_an_import_and_only_then(monkeypatch):
    monkeypatch.setattr(units, "ThreadpoolController", search := Mock(wraps=ThreadpoolController))
    units._thread_pools.cache_clear()
    for n_searches in 1, 2:
        for _ in range(2):
            with threadpool_limits(2), units.one_thread():
                assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        assert search.call_count == n_searches
        monkeypatch.setitem(sys.modules, "a_library", sys)
