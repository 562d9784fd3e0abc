import os
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.metrics import balanced_accuracy_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe import Component, EmoframeError, hookimpl
from emoframe.datasets import Recordings, Simulated
from emoframe.engine.cache import FeatureCache
from emoframe.evaluations import (
    CrossSubjectEvaluation,
    PipelineError,
    Results,
    WithinSubjectEvaluation,
)
from emoframe.paradigms import Windows
from emoframe.pipelines import BandPower, GroupedSearch, build_pipeline, fit_estimator
from emoframe.steps import StatelessTransformer

CALLS = Counter()
SEARCHED = {
    "name": "searched",
    "steps": ["bandpower", "standard-scaler", "svm"],
    "search": {"svm__C": [0.1, 10]},
}
FOREST = {"name": "forest", "steps": ["bandpower", {"name": "random-forest", "n_estimators": 5}]}


class Variance(StatelessTransformer):
    def transform(self, X):
        CALLS["epochs"] += len(X)
        return X.var(axis=-1)


class Learner(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        CALLS["fits"] += 1
        return self

    def transform(self, X):
        return X


class Broken(StatelessTransformer):
    def transform(self, X):
        raise ZeroDivisionError("on purpose")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    CALLS.clear()
    monkeypatch.setenv("EMOFRAME_CACHE", str(tmp_path / "cache"))
    return FeatureCache()


def run(dataset, pipelines=("bandpower-lr",), paradigm=None, **options):
    evaluation = WithinSubjectEvaluation(paradigm or Windows(1), [dataset], **options)
    evaluation.process(pipelines)
    return evaluation.results


@pytest.mark.parametrize("spec", ["tangent-lr", "xdawn-lr", "de-svm", SEARCHED, FOREST])
def test_the_runner_equals_fitting_the_whole_pipeline_in_each_fold(small, spec):
    evaluation = CrossSubjectEvaluation(Windows(1, fmin=1), [small])
    scores = evaluation.process([spec, "bandpower-lr"])["score"]
    predictions = evaluation.results.predictions
    for fold in evaluation.iter_folds():
        pipeline = build_pipeline(spec, fold.layout, seed=0)
        plain = fit_estimator(pipeline, fold.X_train, fold.y_train, fold.context).predict(
            fold.X_test
        )
        ours = predictions[predictions["fold"] == fold.index]["prediction"][: len(plain)]
        assert list(ours) == [fold.context.class_names[code] for code in plain]
        assert scores[fold.index] == pytest.approx(balanced_accuracy_score(fold.y_test, plain))


def test_stateless_steps_run_once_and_shared_steps_once_a_fold(small):
    pipelines = {
        "svm": make_pipeline(Variance(), Learner(), SVC()),
        "bayes": make_pipeline(Variance(), Learner(), GaussianNB()),
        "search": GroupedSearch(make_pipeline(Variance(), SVC()), {"svc__C": [1, 2]}),
    }
    run(small, pipelines)
    assert CALLS == {"epochs": 90, "fits": 15}
    run(small, pipelines, random_state=1)
    assert CALLS == {"epochs": 90, "fits": 30}


def test_a_step_that_writes_into_its_input_spoils_nothing(small):
    plain = {"plain": make_pipeline(BandPower(sfreq=128), SVC())}
    writer = {"writer": make_pipeline(BandPower(sfreq=128), StandardScaler(copy=False), SVC())}
    alone, beside = run(small, plain).predictions, run(small, writer | plain).predictions
    pd.testing.assert_frame_equal(alone, beside.query("pipeline == 'plain'").reset_index(drop=True))


@pytest.mark.slow
def test_only_what_changed_is_computed_again(manifest, tmp_path):
    def dataset(seed_of_second=0):
        parts = [
            Simulated(n_trials=10, seed=s).simulate(n) for n, s in [(1, 0), (2, seed_of_second)]
        ]
        rows = [f"{s}.fif,{s},{'ab'[n % 2]},{7 * n},3" for s in (0, 1) for n in range(10)]
        header = "file,subject,label,onset,duration"
        raws = {f"{n}.fif": part.raw for n, part in enumerate(parts) if n or not seed_of_second}
        return Recordings(manifest(raws, header, *rows))

    def computed(data, c=1, **options):
        svm = {"name": "svm", "steps": ["bandpower", {"name": "svm", "C": c}]}
        return run(data, ["dummy", svm], out=tmp_path / "out", **options).info["fits"]["computed"]

    data = dataset()
    assert [computed(data), computed(data), computed(data, c=2), computed(data)] == [20, 0, 10, 0]
    assert computed(data, random_state=1) == computed(data, overwrite=True) == 20
    assert computed(data, paradigm=Windows(1, fmin=2)) == 20
    assert computed(data, folds=4) == 16
    assert computed(dataset(seed_of_second=1)) == 10


@pytest.mark.parametrize(
    "steps", [(Broken(), SVC()), (Variance(), SVC(kernel="precomputed")), (SVC(),)]
)
def test_a_failing_pipeline_loses_no_other(small, steps, tmp_path):
    with pytest.raises(PipelineError, match="'bad' failed") as caught:
        run(small, {"bad": make_pipeline(*steps), "good": "bandpower-lr"}, out=tmp_path)
    assert list(caught.value.results.scores["pipeline"]) == ["good"] * 3
    assert [failure["pipeline"] for failure in Results.load(tmp_path).failures] == ["bad"]


def test_a_pipeline_that_cannot_be_made_is_named(small, registry):
    hook = hookimpl(lambda: [Component("bad", lambda: 1 / 0)])
    registry.register(SimpleNamespace(emoframe_pipelines=hook), "mine")
    with pytest.raises(EmoframeError, match="'bad' cannot be made: ZeroDivisionError"):
        run(small, ["dummy", "bad"])


def test_two_jobs_equal_one(small, cache):
    pipelines = ["bandpower-lr", SEARCHED, FOREST]
    one = run(small, pipelines).predictions
    cache.trim(0)
    pd.testing.assert_frame_equal(
        run(small, pipelines, n_jobs=2).predictions, one, check_exact=True
    )


def test_a_worker_that_only_fits_imports_no_heavy_library():
    code = (
        "import sys, emoframe.engine.units, emoframe.engine.executors\n"
        "import emoframe.pipelines.search.grouped_search, emoframe.pipelines.baselines\n"
        "print({'moabb', 'pyriemann', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_damaged_cache_entries_are_computed_again(small, cache):
    expected = run(small).predictions
    for index, path in enumerate(sorted(cache.entries())):
        content = bytearray(path.read_bytes())
        content[200] ^= 0xFF
        path.write_bytes(content if index % 2 else content[:100])
    pd.testing.assert_frame_equal(run(small).predictions, expected)


def test_a_cache_with_no_room_changes_nothing(small, cache, monkeypatch):
    expected = run(small).predictions
    cache.trim(0)

    def full(record, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("emoframe.engine.cache.pack", full)
    pd.testing.assert_frame_equal(run(small).predictions, expected)
    assert cache.entries() == {}


def test_the_cache_keeps_the_most_recently_used_within_its_limit(tmp_path):
    cache = FeatureCache(tmp_path, limit=20_000)
    for key in "abc":
        cache.put(key, {"X": np.zeros(1000)})
    for age, key in enumerate("abc"):
        os.utime(tmp_path / f"{key}.npz", (age, age))
    cache.get("a")
    cache.trim()
    assert [key for key in "abc" if key in cache] == ["a", "c"]


def test_features_too_large_to_cache_are_made_when_needed(small, cache, monkeypatch):
    expected = run(small).predictions
    cache.trim(0)
    monkeypatch.setenv("EMOFRAME_CACHE_GB", "0")
    pd.testing.assert_frame_equal(run(small).predictions, expected)
    assert cache.entries() == {}


def test_a_full_disk_loses_no_finished_result(small, tmp_path, monkeypatch):
    connect = sqlite3.connect

    def cramped(*args, **options):
        database = connect(*args, **options)
        database.execute("PRAGMA max_page_count = 6")
        return database

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", cramped)
        with pytest.raises(EmoframeError, match="disk is full"):
            run(small, out=tmp_path)
    resumed = run(small, out=tmp_path)
    assert 0 < resumed.info["fits"]["reused"] < 15
    pd.testing.assert_frame_equal(resumed.predictions, run(small).predictions)


def test_stored_results_come_back_whole(small, tmp_path):
    results, loaded = run(small, [SEARCHED], out=tmp_path), Results.load(tmp_path)
    for name in ("scores", "predictions", "folds"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name))
    assert "best_params" in loaded.folds["details"][0]


def test_a_store_of_format_1_opens_whole(cli, tmp_path):
    """The file is kept as it was written: never make it again."""
    shutil.copy(Path(__file__).with_name("format-1.sqlite"), tmp_path / "results.sqlite")
    results = Results.load(tmp_path)
    assert [len(table) for table in (results.scores, results.predictions, results.folds)] == [
        2,
        24,
        2,
    ]
    hits = results.predictions["label"] == results.predictions["prediction"]
    assert hits.mean() == pytest.approx(results.scores["accuracy"].mean())
    assert results.info["study"]["pipelines"] == [{"name": "bandpower-lr"}]
    assert cli("report", tmp_path).exit_code == 0
    assert "bandpower-lr" in (tmp_path / "report.html").read_text("utf-8")


def test_a_newer_or_damaged_store_is_refused(small, tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(EmoframeError, match="has format 99"):
        run(small, out=tmp_path)
    (tmp_path / "results.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(EmoframeError, match="is damaged"):
        run(small, out=tmp_path)
