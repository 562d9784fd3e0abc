import pickle

import numpy as np
import pytest
from moabb.evaluations import CrossSubjectEvaluation
from sklearn.base import clone

from emoframe.datasets import Simulated
from emoframe.errors import has_extra
from emoframe.paradigms import Windows
from emoframe.pipelines import build_pipeline, class_scores
from emoframe.steps import Layout
from emoframe_apicella2021.comparisons import COMPARISONS, comparison

PROPOSED = [{"name": f"apicella2021-fbcsp-{n}", "budget": 6} for n in ("knn", "svm", "lda")]
PROPOSED.append({"name": "apicella2021-fbcsp-ann", "budget": 1})
COMPARED = [comparison(features, "svm", 0) for features in COMPARISONS]


def name(spec):
    return spec["name"]


@pytest.fixture
def build(need):
    def make(spec, layout):
        need(not name(spec).endswith("ann") or has_extra("torch"), "needs the torch extra")
        return build_pipeline(spec, layout, seed=0)

    return make


@pytest.mark.parametrize("spec", PROPOSED + COMPARED, ids=name)
def test_pipelines_clone_and_pickle(spec, build, epochs, layout):
    X, y = epochs
    model = build(spec, layout)
    expected = class_scores(clone(model).fit(X[:36], y[:36]), X[36:])
    restored = pickle.loads(pickle.dumps(model.fit(X[:36], y[:36])))
    np.testing.assert_allclose(class_scores(restored, X[36:]), expected)
    if spec in PROPOSED:
        assert restored.score(X[36:], y[36:]) > 0.9


@pytest.mark.parametrize("spec", PROPOSED + COMPARED, ids=name)
@pytest.mark.slow
def test_a_flat_channel_and_an_average_reference_give_finite_scores(spec, build, epochs, layout):
    X, y = epochs
    X[:, :3] -= X[:, :3].mean(axis=1, keepdims=True)
    X[:, 3] = 4200.0
    X[-1] = 0
    assert np.isfinite(class_scores(build(spec, layout).fit(X[:24], y[:24]), X[24:])).all()


@pytest.mark.parametrize("spec", PROPOSED, ids=name)
def test_one_channel_and_three_classes(spec, build):
    y = np.arange(60) % 3
    X = np.random.default_rng(0).normal(size=(60, 1, 250)) * 3.0 ** y[:, None, None]
    model = build(spec, Layout(250.0, ("Cz",))).fit(X[:45], y[:45])
    assert model.score(X[45:], y[45:]) > 0.8


@pytest.mark.slow
def test_stock_moabb_runs_every_pipeline(tmp_path, layout):
    dataset = Simulated(n_subjects=2, n_trials=12, duration=4, channels=layout.ch_names, effect=8)
    specs = [spec for spec in PROPOSED if has_extra("torch") or not name(spec).endswith("ann")]
    pipelines = {name(spec): build_pipeline(spec, layout, 0) for spec in specs + COMPARED}
    evaluation = CrossSubjectEvaluation(
        paradigm=Windows(2), datasets=[dataset], hdf5_path=str(tmp_path)
    )
    scores = evaluation.process(pipelines).groupby("pipeline")["score"].mean()
    assert set(scores.dropna().index) == set(pipelines)
    assert scores["filter-bank-csp/svm"] > 0.7
