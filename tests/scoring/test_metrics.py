import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from emoframe.metrics import chance, confusion, label_metrics, roc_auc


@given(st.integers(2, 5), st.integers(0, 1000))
def test_metrics_equal_scikit_learns(n_classes, seed):
    rng = np.random.default_rng(seed)
    y = np.r_[np.arange(n_classes), rng.integers(n_classes, size=30)]
    scores = rng.integers(1, 5, (len(y), n_classes)).astype(float)
    scores /= scores.sum(axis=1, keepdims=True)
    predicted = scores.argmax(axis=1)
    ours = label_metrics(confusion(y, predicted, n_classes))
    options = {"average": "binary" if n_classes == 2 else "macro", "zero_division": 0}
    assert ours["accuracy"] == pytest.approx(metrics.accuracy_score(y, predicted))
    assert ours["balanced_accuracy"] == pytest.approx(metrics.balanced_accuracy_score(y, predicted))
    for name in ("precision", "recall", "f1"):
        expected = getattr(metrics, f"{name}_score")(y, predicted, **options)
        assert ours[name] == pytest.approx(expected)
    given_scores = scores[:, 1] if n_classes == 2 else scores
    expected = metrics.roc_auc_score(y, given_scores, multi_class="ovr")
    assert roc_auc(y, scores) == pytest.approx(expected)


def test_the_positive_class_swaps_recall_and_specificity():
    counts = np.array([[8, 2], [5, 5]])
    assert label_metrics(counts)["specificity"] == label_metrics(counts, 0)["recall"] == 0.8


@pytest.mark.parametrize("trials", [(20, 20), (10, 50), (15, 15, 15)])
@pytest.mark.parametrize("metric", ["balanced_accuracy", "roc_auc"])
def test_guessing_beats_the_bound_about_one_time_in_twenty(metric, trials):
    rng, n = np.random.default_rng(0), len(trials)
    y = np.repeat(np.arange(n), trials)
    guesses = rng.dirichlet(np.ones(n), (1000, len(y)))
    if metric == "roc_auc":
        scores = np.array([roc_auc(y, guess) for guess in guesses])
    else:
        scores = np.array([label_metrics(confusion(y, g.argmax(1), n))[metric] for g in guesses])
    level, bound = chance(metric, np.array(trials), n)
    assert scores.mean() == pytest.approx(level, abs=0.01)
    assert 0.02 < np.mean(scores > bound + 1e-9) < 0.07
