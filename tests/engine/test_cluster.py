"""A real scheduler and two worker processes, on loopback."""

import os
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from emoframe import EmoframeError
from emoframe.datasets import Recordings, Simulated
from emoframe.engine import cluster
from emoframe.evaluations import CrossSubjectEvaluation, Runtime
from emoframe.paradigms import Windows

FOREST = {"name": "forest", "steps": ["bandpower", {"name": "random-forest", "n_estimators": 5}]}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": None}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**options, **loopback, scheduler_kwargs={"dashboard": False}) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def _cold_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EMOFRAME_CACHE", str(tmp_path))
    monkeypatch.setenv("EMOFRAME_CACHE_GB", "1")


def evaluate(dataset, pipelines, preprocess=(), **options):
    paradigm = Windows(1, fmin=1, preprocess=preprocess)
    with Runtime(**options) as runtime:
        results = CrossSubjectEvaluation(paradigm, dataset).evaluate(pipelines, runtime)
        runtime.cache.trim(0)
    return results


def check_that_a_plugin_file_reaches_workers(registry, **where):
    registry.register_file(Path(__file__).with_name("plugin_file.py"))
    dataset = Simulated(n_subjects=2, n_trials=6)
    asking = [{"name": "asking", "steps": ["bandpower", "asking"]}]
    local = evaluate(dataset, asking, ["square"]).predictions
    remote = evaluate(dataset, asking, ["square"], **where).predictions
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    locked = [{"name": "locked", "steps": ["bandpower", {"name": "asking", "about": "locked"}]}]
    (failure,) = evaluate(dataset, locked, **where).failures
    assert "'locked' of the plugin 'plugin_file' could not be sent" in failure["message"]


def test_a_plugin_file_reaches_the_processes_of_one_machine(registry):
    check_that_a_plugin_file_reaches_workers(registry, n_jobs=2)


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_and_workers_lacks_are_explained(
    client, manifest, registry, tmp_path, monkeypatch
):
    """One test, so that parallel test runners start one cluster."""
    address, dataset = client.scheduler.address, Simulated(n_subjects=8, n_trials=6)
    pipelines = ["bandpower-lr", "de-svm", FOREST]
    local = evaluate(dataset, pipelines).predictions
    remote = evaluate(dataset, pipelines, scheduler=address).predictions
    pd.testing.assert_frame_equal(remote, local, check_exact=True)

    check_that_a_plugin_file_reaches_workers(registry, scheduler=address)

    victims = list(client.run(os.getpid).values())[:1]

    def kill_a_worker(stage, done, total):
        if stage == "Fitting" and done and victims:
            os.kill(victims.pop(), 9)

    remote = evaluate(dataset, pipelines, scheduler=address, progress=kill_a_worker).predictions
    assert not victims
    pd.testing.assert_frame_equal(remote, local, check_exact=True)

    # A package, since a single module of the user's would be sent along.
    (tmp_path / "driver_only").mkdir()
    (tmp_path / "driver_only" / "__init__.py").write_text(
        "import sklearn.svm\nclass Mine(sklearn.svm.SVC): pass"
    )
    client.wait_for_workers(2)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(EmoframeError, match=r"Dask worker.*No module named 'driver_only'"):
        evaluate(dataset, {"mine": __import__("driver_only").Mine()}, scheduler=address)
    del sys.modules["driver_only"]

    def take_the_file_away(stage, done, total):
        (tmp_path / "2.fif").unlink(missing_ok=True)

    raws = {f"{n}.fif": dataset.simulate(n).raw for n in (1, 2)}
    listed = Recordings(manifest(raws, "file,subject,label", "1.fif,1,a", "2.fif,2,b"))
    with pytest.raises(EmoframeError, match=r"Dask worker.*2\.fif.*same paths"):
        evaluate(listed, ["dummy"], scheduler=address, progress=take_the_file_away)

    monkeypatch.setattr(cluster, "fingerprint", lambda: "another release")
    with pytest.raises(EmoframeError, match="another version"):
        evaluate(dataset, ["dummy"], scheduler=address)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli("run", "demo", "--out", tmp_path, "--scheduler", address)
    assert result.exit_code == 2
    assert f"No Dask scheduler answers at {address}" in result.stderr
