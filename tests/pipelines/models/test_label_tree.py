import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.datasets import make_blobs
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, recall_score, roc_auc_score
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from emoframe import EmoframeError, EmoframeWarning
from emoframe.pipelines import FitContext, LabelGroup, LabelTree, build_pipeline
from emoframe.steps import Layout

TREE = [{"pet": ["dog", "cat"]}, ["owl", ["ant", "bee"]]]
NAMES = np.array(["ant", "bee", "cat", "dog", "owl"])


@pytest.fixture(scope="module")
def data():
    X, codes = make_blobs(300, 3, centers=5, cluster_std=5, random_state=0)
    return X, NAMES[codes]


@pytest.fixture(scope="module")
def tree(data):
    return LabelTree(LogisticRegression(), TREE).fit(*data)


def by_hand(X, y, first, second):
    """The probability of the first branch, from a plain classifier fitted on that node alone."""
    under = np.isin(y, first + second)
    return LogisticRegression().fit(X[under], np.isin(y[under], second)).predict_proba(X)[:, 0]


@pytest.mark.filterwarnings("ignore")
def test_it_follows_scikit_learns_conventions():
    check_estimator(LabelTree(LogisticRegression()))


def test_a_probability_is_the_product_of_its_branches(data, tree):
    X, y = data
    pet = by_hand(X, y, ["dog", "cat"], ["owl", "ant", "bee"])
    dog, ant = by_hand(X, y, ["dog"], ["cat"]), by_hand(X, y, ["ant"], ["bee"])
    owl = by_hand(X, y, ["owl"], ["ant", "bee"])
    insect = (1 - pet) * (1 - owl)
    leaves = [insect * ant, insect * (1 - ant), pet * (1 - dog), pet * dog, (1 - pet) * owl]
    np.testing.assert_allclose(tree.predict_proba(X), np.transpose(leaves))
    np.testing.assert_allclose(tree.predict_proba(X, 1), np.transpose([pet, 1 - pet]))
    np.testing.assert_allclose(tree.predict_proba(X, 2)[:, 3], insect)
    assert list(tree.classes_at(2)) == ["dog", "cat", "owl", "ant+bee"]
    assert list(tree.predict(X, 1)) == list(np.where(pet > 0.5, "pet", "owl+ant+bee"))
    assert list(tree.predict(X, 9)) == list(tree.predict(X))


def test_descent_takes_the_likelier_branch_at_each_node(data, tree):
    X, y = data
    pets = np.where(by_hand(X, y, ["dog"], ["cat"]) > 0.5, "dog", "cat")
    insects = np.where(by_hand(X, y, ["ant"], ["bee"]) > 0.5, "ant", "bee")
    wild = np.where(by_hand(X, y, ["owl"], ["ant", "bee"]) > 0.5, "owl", insects)
    expected = np.where(by_hand(X, y, ["dog", "cat"], ["owl", "ant", "bee"]) > 0.5, pets, wild)
    descending = LabelTree(LogisticRegression(), TREE, descend=True).fit(X, y)
    assert list(descending.predict(X)) == list(expected) != list(tree.predict(X))
    np.testing.assert_allclose(descending.predict_proba(X).sum(axis=1), 1)


def test_scores_by_node_and_depth_are_scikit_learns(data, tree):
    X, y = data
    under = np.isin(y, ["dog", "cat"])
    truth, dog = y[under] == "dog", by_hand(X, y, ["dog"], ["cat"])[under]
    node = tree.node_scores(X, y).set_index("node").loc["dog vs cat"]
    assert (node["depth"], node["n"]) == (2, under.sum())
    assert node["accuracy"] == pytest.approx(accuracy_score(truth, dog > 0.5))
    assert node["recall"] == pytest.approx(recall_score(truth, dog > 0.5))
    assert node["specificity"] == pytest.approx(recall_score(~truth, dog < 0.5))
    assert node["roc_auc"] == pytest.approx(roc_auc_score(truth, dog))
    depths = tree.depth_scores(X, y)
    assert list(depths["n_classes"]) == [2, 4, 5]
    assert depths["accuracy"].iloc[0] == pytest.approx(
        np.mean((tree.predict(X, 1) == "pet") == under)
    )
    assert depths["accuracy"].iloc[-1] == pytest.approx(tree.score(X, y))


def test_a_node_that_is_tested_on_one_branch_has_no_score(data, tree):
    X, y = data
    scores = tree.node_scores(X[y != "cat"], y[y != "cat"]).set_index("node")["accuracy"]
    assert list(scores.index[scores.isna()]) == ["dog vs cat"]


def test_one_wide_node_is_the_plain_classifier(data):
    flat = LabelTree(LogisticRegression(max_iter=500), list(NAMES)).fit(*data)
    plain = LogisticRegression(max_iter=500).fit(*data)
    np.testing.assert_allclose(flat.predict_proba(data[0]), plain.predict_proba(data[0]))


def test_a_classifier_without_probabilities_serves(data):
    X, y = data
    tree = LabelTree(LinearSVC(), TREE).fit(X, y)
    plain = LinearSVC().fit(X, ~np.isin(y, ["dog", "cat"])).predict(X)
    assert list(tree.predict(X, 1) != "pet") == list(plain)


@pytest.mark.parametrize("context", [None, FitContext(np.arange(300)[:, None], None, (*NAMES,))])
def test_codes_stand_for_the_sorted_labels(data, tree, context):
    X, y = data
    coded = LabelTree(LogisticRegression(), TREE).fit(X, np.searchsorted(NAMES, y), context=context)
    assert list(NAMES[coded.predict(X)]) == list(tree.predict(X))


def test_numbers_in_a_hierarchy_are_labels_and_never_positions(data):
    X, y = data
    with pytest.raises(EmoframeError, match="no place for 0, and the data has no 5"):
        LabelTree(LogisticRegression(), [[1, 2], [3, 4, 5]]).fit(X, np.searchsorted(NAMES, y))


def test_nodes_are_told_their_own_groups(data):
    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, X, y, groups=None):
            self.groups_ = groups
            return self

    X, y = data
    groups = np.arange(300) // 10
    tree = LabelTree(Spy(), TREE).fit(X, y, groups)
    np.testing.assert_array_equal(tree.estimators_[1].groups_, groups[np.isin(y, ["dog", "cat"])])


def test_labels_that_the_data_lacks_are_pruned_aloud(data):
    X, y = data
    with pytest.warns(EmoframeWarning, match="no owl"):
        tree = LabelTree(LogisticRegression(), TREE).fit(X[y != "owl"], y[y != "owl"])
    assert tree.describe() == {"hierarchy": [{"pet": ["dog", "cat"]}, ["ant", "bee"]]}


@pytest.mark.parametrize(
    ("hierarchy", "message"),
    [
        ("dog", "nested lists"),
        (["dog", ["cat"]], "at least two parts"),
        (["dog", None], "at least two parts"),
        ({"a": ["dog", "cat"], "b": ["ant", "bee"]}, "under one name"),
        (["dog", ["cat", "dog"]], "dog more than once"),
        (["dog", {"cat": ["cat", "owl"]}], "cat more than once"),
        (["dog", "cat", "owl", "ant", "Bee"], "no place for bee, and the data has no Bee"),
    ],
)
def test_a_wrong_hierarchy_is_explained(data, hierarchy, message):
    with pytest.raises(EmoframeError, match=message):
        LabelTree(LogisticRegression(), hierarchy).fit(*data)


def test_the_default_tree_halves_the_sorted_labels(data):
    tree = LabelTree(DecisionTreeClassifier(random_state=0)).fit(*data)
    assert tree.hierarchy_ == [["ant", "bee"], ["cat", ["dog", "owl"]]]
    assert tree.feature_importances_.sum() == pytest.approx(1)


@given(st.recursive(st.none(), lambda parts: st.lists(parts, min_size=2, max_size=3), max_leaves=9))
def test_every_level_of_any_tree_holds_each_label_once(shape):
    labels = []

    def fill(part):
        if part is not None:
            return [fill(inner) for inner in part]
        labels.append(f"label{len(labels)}")
        return labels[-1]

    nested = fill([shape, None])
    root = LabelGroup.parse(nested)
    assert root.nested() == nested
    for depth in range(1, root.height + 1):
        assert [label for group in root.level(depth) for label in group.labels] == labels
    assert len(root.level(root.height)) == len(labels) > len(root.level(root.height - 1))


def test_a_study_file_can_put_a_whole_pipeline_at_each_node():
    rng = np.random.default_rng(0)
    y = np.tile(["a", "b", "c"], 20)
    X = rng.normal(size=(60, 2, 128))
    X[y == "a", 0] *= 3
    X[y == "b", 1] *= 3
    node = {"name": "pipeline", "pipeline": "bandpower-lr"}
    step = {"name": "label-tree", "estimator": node, "hierarchy": ["b", ["a", "c"]]}
    pipeline = build_pipeline({"name": "tree", "steps": [step]}, Layout(128.0, ("C3", "C4")))
    assert pipeline.fit(X[:30], y[:30]).score(X[30:], y[30:]) == 1
