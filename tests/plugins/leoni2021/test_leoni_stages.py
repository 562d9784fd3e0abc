import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from xgboost import XGBClassifier

from emoframe import EmoframeError
from emoframe.errors import has_extra
from emoframe.pipelines import build_pipeline, permutation_importance
from emoframe.steps import Layout
from emoframe_leoni2021.averaging import AveragedERP
from emoframe_leoni2021.boosting import BoostedTrees
from emoframe_leoni2021.network import Network
from emoframe_leoni2021.preprocessing import Baseline, Cut
from emoframe_leoni2021.rows import RowVote, as_rows
from emoframe_leoni2021.simulation import CHANNELS, SimulatedStimuli
from emoframe_leoni2021.tree import STIMULI, StimulusTree

X = np.random.default_rng(0).normal(size=(12, 3, 820))
Y = np.arange(12) % 2
PAPER = {"sfreq": 512.0, "tmin": -51 / 512}


def test_the_baseline_is_the_100_ms_before_the_stimulus():
    expected = X - X[..., :51].mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(Baseline(**PAPER).transform(X), expected)
    expected = X - X[..., 40:50].mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(Baseline(sfreq=100.0, tmin=-0.5).transform(X), expected)
    np.testing.assert_array_equal(Baseline(sfreq=100.0).transform(X), X)


def test_the_cut_goes_by_time_and_keeps_what_there_is():
    np.testing.assert_array_equal(Cut(**PAPER).transform(X), X[..., 51 : 51 + 461])
    assert Layout(512.0, ("a",), PAPER["tmin"]).after(Cut(**PAPER)).tmin == 0
    np.testing.assert_array_equal(Cut(sfreq=1000.0).transform(X), X)
    with pytest.raises(EmoframeError, match=r"hold nothing of 0 to 0\.9 s"):
        Cut(sfreq=512.0, tmin=1.0).transform(X)


def test_rows_are_instants_or_channels():
    spatial, owner = as_rows(X, "spatial")
    np.testing.assert_allclose(spatial[820 + 7], X[1, :, 7], rtol=1e-6)
    assert (len(spatial), owner[819], owner[820]) == (12 * 820, 0, 1)
    temporal, owner = as_rows(X, "temporal")
    np.testing.assert_allclose(temporal[5], X[1, 2], rtol=1e-6)
    assert list(owner[:6]) == [0, 0, 0, 1, 1, 1]


def test_an_erp_gets_the_mean_of_its_rows_votes():
    vote = RowVote(LogisticRegression()).fit(X, Y)
    expected = [vote.estimator_.predict_proba(erp.T).mean(axis=0) for erp in X]
    np.testing.assert_allclose(vote.predict_proba(X), expected, rtol=1e-5)


def test_inner_folds_keep_an_erps_rows_together():
    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, X, y, context=None):
            self.folds_ = context.folds(y, 3, 0)
            return self

    for train, test in RowVote(Spy(), "temporal").fit(X, Y).estimator_.folds_:
        assert not set(train // 3) & set(test // 3)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_trees_are_xgboosts_with_the_papers_settings(n_classes):
    table = np.random.default_rng(0).normal(size=(600, 5))
    y = np.digitize(table[:, 2] + 0.3 * table[:, 0], [0.5, 1.0][: n_classes - 1])
    ours = BoostedTrees(colsample_bytree=1.0).fit(table, np.array(["a", "b", "c"])[y])
    theirs = XGBClassifier(
        n_estimators=13, learning_rate=0.03, reg_lambda=10, base_score=0.5, importance_type="weight"
    ).fit(table, y, sample_weight=600 / n_classes / np.bincount(y)[y])
    np.testing.assert_allclose(ours.predict_proba(table), theirs.predict_proba(table), atol=1e-6)
    np.testing.assert_allclose(ours.feature_importances_, theirs.feature_importances_, atol=1e-6)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_networks_shortcuts_equal_its_pipeline(need, n_classes):
    need(has_extra("torch"), "the networks need PyTorch")
    table = np.random.default_rng(0).normal(size=(300, 5)) * [1, 20, 0.1, 3, 0] + [0, 50, 1, 9, 4]
    y = np.array(["a", "b", "c"])[np.digitize(table[:, 0], [0, 1][: n_classes - 1])]
    network = Network(max_epochs=5, random_state=0).fit(table, y)
    plain = network.model_
    np.testing.assert_allclose(network.predict_proba(table), plain.predict_proba(table), atol=1e-5)
    expected = permutation_importance(plain, table, y, n_repeats=1, max_samples=200, random_state=3)
    np.testing.assert_allclose(
        network.permutation_importance(table, y, 200, 3), expected, atol=1e-5
    )


def test_a_tree_scores_its_recorded_answers_as_it_scores_the_data():
    y = np.array(list("abcd"))[np.arange(12) % 4]
    tree = StimulusTree(RowVote(LogisticRegression()), [["a", "b", "c"], "d"], descend=True)
    rows, owner = as_rows(X, "spatial")
    answers, judge = tree.fit(X, y).answers(rows), tree.on_answers()
    means = answers.reshape(12, 820, -1).mean(axis=1)
    for scores in StimulusTree.node_scores, StimulusTree.depth_scores:
        assert_frame_equal(scores(judge, answers, y[owner]), scores(tree.on_rows(), rows, y[owner]))
        assert_frame_equal(scores(judge, means, y), scores(tree, X, y))


def test_the_default_tree_is_the_papers_only_for_its_labels():
    assert (len(STIMULI.labels), len(list(STIMULI.splits())), STIMULI.height) == (14, 13, 5)
    tree = StimulusTree(None)
    expected = [{"face": ["adult", "infant"]}, "music"]
    assert tree.tree_for(["adult", "infant", "music"]).nested() == expected
    assert tree.tree_for(["adult", "house", "music"]).nested() == ["adult", ["house", "music"]]


def test_a_malformed_hierarchy_is_refused_before_the_first_fit():
    with pytest.raises(EmoframeError, match="at least two parts"):
        build_pipeline({"name": "leoni2021-xgboost", "hierarchy": ["a", ["b"]]}, Layout(64.0, ()))


def test_the_simulation_has_the_papers_layout():
    paper = SimulatedStimuli()
    assert (len(paper.subject_list), len(set(CHANNELS)), paper.sfreq) == (21, 122, 512)
    dataset = SimulatedStimuli(n_subjects=1, channels=["Fpz", "Cz", "Oz"])
    erps, labels, metadata = AveragedERP().get_data(dataset)
    assert erps.shape == (14, 3, 820)
    assert set(labels) == set(STIMULI.labels)
    dropped = metadata.attrs["dropped"]
    rejected = dropped["rejected: above 50 microvolts peak to peak"]
    assert metadata["n_averaged"].nunique() == 1
    assert metadata["n_averaged"].sum() + sum(dropped.values()) == 14 * 40
    assert 0.02 < rejected / (14 * 40) < 0.09
