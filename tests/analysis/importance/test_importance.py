import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn import inspection
from sklearn.linear_model import LogisticRegression

from emoframe import EmoframeError
from emoframe.analysis.importance import importance, plot_importance
from emoframe.datasets import Simulated
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import ERP
from emoframe.pipelines import permutation_importance

LINEAR = {"name": "linear", "steps": ["flatten", {"name": "logistic-regression", "C": 1e-3}]}


def evaluation(effect):
    planted = {"kind": "evoked", "effect": effect, "effect_channel": "C4", "latency": 0.5}
    dataset = Simulated(n_subjects=3, n_trials=60, duration=1, sfreq=40, **planted)
    return CrossSubjectEvaluation(ERP(-0.2, 0.9), [dataset])


def test_it_agrees_with_scikit_learn_on_a_table():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 4))
    y = X @ [2, 1, 0, 0.5] + rng.logistic(size=2000) > 0
    model, before = LogisticRegression().fit(X, y), X.copy()
    theirs = inspection.permutation_importance(
        model, X, y, scoring="neg_log_loss", n_repeats=20, random_state=0
    )
    ours = permutation_importance(model, X, y, n_repeats=20, random_state=0)
    np.testing.assert_allclose(ours, theirs.importances_mean, rtol=0.1, atol=0.002)
    np.testing.assert_array_equal(X, before)


def test_it_finds_the_planted_channel_and_nothing_without_one():
    found, empty = (importance(evaluation(e), LINEAR).set_index("channel") for e in (5, 0))
    assert found["importance"].idxmax() == "C4"
    assert empty["importance"].max() < found.loc["C4", "importance"] / 4


def test_it_finds_the_planted_instant():
    table = importance(evaluation(5), LINEAR, by="time").set_index("time")["importance"]
    assert table.index[0] == pytest.approx(-0.2)
    assert table.idxmax() == pytest.approx(0.5, abs=0.06)


def test_an_unknown_kind_is_refused():
    with pytest.raises(EmoframeError, match="Did you mean 'channel'"):
        importance(evaluation(1), LINEAR, by="channels")


@pytest.mark.parametrize(
    ("parts", "drawn"),
    [
        ({"channel": ["F3", "F4", "Cz", "O1", "O2"]}, "images"),
        ({"channel": ["E1", "E2", "E3", "E4", "E5"]}, "containers"),
        ({"time": np.arange(5) / 10}, "lines"),
    ],
)
def test_the_drawing_suits_the_table(parts, drawn):
    axes = Figure().subplots()
    plot_importance(axes, pd.DataFrame(parts | {"importance": np.arange(5.0)}))
    assert len(getattr(axes, drawn))
