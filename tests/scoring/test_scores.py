import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from emoframe.scoring.metrics import METRICS
from emoframe.scoring.panels import joint_codes


def reference(metric, y, said, scores):
    if metric == "roc_auc":
        return metrics.roc_auc_score(
            y, scores[:, 1] if len(scores.T) == 2 else scores, multi_class="ovr"
        )
    if metric == "specificity":
        counts = metrics.multilabel_confusion_matrix(y, said)
        each = counts[:, 0, 0] / counts[:, 0].sum(axis=1)
        return each[1] if len(each) == 2 else each.mean()
    options = {"average": "binary" if y.max() == 1 else "macro", "zero_division": 0}
    return getattr(metrics, f"{metric}_score")(y, said, **({} if "accuracy" in metric else options))


@pytest.mark.parametrize("metric", METRICS)
@given(n_classes=st.integers(2, 3), seed=st.integers(0, 999))
def test_a_tidy_score_is_scikit_learns_mean_over_folds_then_subjects(
    predictions, metric, n_classes, seed
):
    rng, names = np.random.default_rng(seed), np.array([*"abc"])
    cells = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)]
    ys = [np.r_[np.arange(n_classes), rng.integers(n_classes, size=rng.integers(9))] for _ in cells]
    scores = [rng.integers(1, 5, (len(y), n_classes)) for y in ys]
    scores = [own / own.sum(axis=1, keepdims=True) for own in scores]
    each = [reference(metric, y, own.argmax(1), own) for y, own in zip(ys, scores, strict=True)]
    subject, fold = np.repeat(cells, [len(y) for y in ys], axis=0).T
    scores = np.vstack(scores)
    found = predictions(
        ["".join(names[np.concatenate(ys)])],
        ["".join(names[scores.argmax(axis=1)])],
        "within-subject",
        subject=subject,
        fold=fold,
        **{f"score_{name}": column for name, column in zip(names, scores.T, strict=False)},
    )
    expected = pd.Series(each).groupby([subject for subject, _ in cells]).mean().mean()
    assert found.score(metric).value == pytest.approx(expected)


def test_across_subjects_a_class_is_averaged_over_those_who_have_it(predictions):
    found = predictions(["aaaa", "aa", "aabb"], ["aaab", "aa", "abbb"])
    score = found.score("balanced_accuracy")
    assert (score.value, score.chance) == pytest.approx((((0.75 + 1 + 0.5) / 3 + 1) / 2, 0.5))


def test_a_known_subject_with_one_class_is_not_scored(predictions):
    found = predictions(["aaaa", "bb", "aabb"], ["aaaa", "bb", "aaaa"], "pooled")
    assert found.score("balanced_accuracy").value == 0.5
    assert list(found.epochs.scored_subjects) == [2]


@pytest.mark.parametrize("metric", ["accuracy", "precision", "recall", "specificity", "f1"])
def test_chance_is_the_mean_score_of_shuffled_predictions(predictions, metric):
    labels, answers, rng = "aabbbaab", np.array([*"abbbbabb"]), np.random.default_rng(0)
    y = np.array([*labels]) == "b"
    shuffled = [reference(metric, y, rng.permutation(answers) == "b", None) for _ in range(300)]
    chance = predictions([labels], ["".join(answers)]).score(metric).chance
    assert chance == pytest.approx(np.mean(shuffled), abs=0.03)


def test_accuracy_must_beat_the_commonest_class(predictions):
    score = predictions(["aaaaaabb"], ["aaabbbbb"]).score("accuracy")
    assert (score.value, score.chance) == (0.625, 0.75)


def test_a_recall_that_is_not_defined_is_left_out(predictions):
    found = predictions(["ac", "abc"], ["ac", "abc"], "pooled")
    found.epochs.scorer.positive = 1
    assert found.score("recall").value == 1


def test_a_trials_windows_vote(predictions):
    # The first class's trials are won and tied, and the second's is lost.
    found = predictions(["aaaaabbb"], ["aababaab"], trial=[0, 0, 0, 1, 1, 2, 2, 2])
    assert found.trial_level().value == pytest.approx((0.75 + 0) / 2)


@pytest.mark.parametrize("highest", [1, 5, 400, 10**6])
def test_joint_codes_number_the_distinct_rows_in_order(highest):
    table = np.random.default_rng(highest).integers(highest, size=(200, 3))
    expected = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    np.testing.assert_array_equal(joint_codes(*table.T), expected)
