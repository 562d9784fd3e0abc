import subprocess
import sys

CODE = """
from threadpoolctl import threadpool_info
from emoframe.engine.units import one_thread

with one_thread():
    before = len(threadpool_info())
import xgboost
with one_thread():
    print(len(threadpool_info()) > before, {pool["num_threads"] for pool in threadpool_info()})
"""


def test_a_library_that_is_loaded_later_is_limited_too(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert subprocess.check_output([sys.executable, "-c", CODE], text=True).strip() == "True {1}"
