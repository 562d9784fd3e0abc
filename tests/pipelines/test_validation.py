import pytest

from emoframe import EmoframeError
from emoframe.engine import units
from emoframe.study import run_study

TREE = {"name": "label-tree", "estimator": "lda"}


def run(*steps, **keys):
    return run_study(
        {
            "dataset": {"name": "simulated", "n_subjects": 2, "n_trials": 9, "classes": [*"abc"]},
            "paradigm": "windows",
            "pipelines": ["dummy", {"name": "mine", "steps": ["bandpower", *steps], **keys}],
            "evaluation": "cross-subject",
        }
    )


@pytest.mark.parametrize(
    ("steps", "keys", "words"),
    [
        ([{"name": "svm", "C": -1}], {}, "'C' parameter of SVC"),
        ([{"name": "pca", "n_components": "all"}, "lda"], {}, "'n_components' parameter of PCA"),
        ([TREE | {"estimator": {"name": "knn", "weights": "far"}}], {}, "'weights' parameter"),
        (["svm"], {"search": {"svm__kernel": ["round", "flat"]}}, "'kernel' parameter"),
        ([{"name": "network", "dropout": 2}], {}, "dropout=2.0 is out of range"),
        ([TREE | {"hierarchy": ["a", "b"]}], {}, "no place for c"),
        (
            [TREE | {"hierarchy": ["a", ["b", "x"]]}],
            {"search": {"label-tree__descend": [True]}},
            "has no x",
        ),
    ],
)
def test_a_wrong_value_is_refused_before_any_fit(monkeypatch, steps, keys, words):
    monkeypatch.setattr(units, "branches", None)
    with pytest.raises(EmoframeError, match=f"Pipeline 'mine'.*{words}"):
        run(*steps, **keys)


def test_a_value_that_the_search_replaces_is_no_mistake():
    assert not run({"name": "svm", "C": -1}, search={"svm__C": [1]}).failures
