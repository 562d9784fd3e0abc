import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from emoframe.pipelines import NetworkClassifier
from emoframe.pipelines.models import network_training

X = np.random.default_rng(0).normal(size=(300, 2))
XOR = np.where(X[:, 0] * X[:, 1] > 0, "same", "other")


def network(**options):
    defaults = {"learning_rate": 0.03, "max_epochs": 20, "random_state": 0}
    return NetworkClassifier((16,), **defaults | options)


def test_scikit_learns_checks():
    assert all(check["status"] != "failed" for check in check_estimator(network(), on_skip=None))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loss": "squared-error"},
        {"activation": "tanh", "optimizer": "rmsprop"},
        {"loss": "binary-cross-entropy", "optimizer": "adamax"},
    ],
)
def test_it_learns_what_no_line_can(options):
    assert network(**options).fit(X[:200], XOR[:200]).score(X[200:], XOR[200:]) > 0.85


def test_the_seed_decides_the_weights():
    one, same, other = (network(dropout=0.5, random_state=s).fit(X, XOR) for s in (1, 1, 2))
    np.testing.assert_array_equal(one.coefs_[0], same.coefs_[0])
    assert not np.allclose(one.coefs_[0], other.coefs_[0])


def test_early_stopping_keeps_trials_whole(monkeypatch):
    splits, train = [], network_training.train
    monkeypatch.setattr(network_training, "train", lambda *a: splits.append(a[3]) or train(*a))
    trials = np.arange(300) // 10
    fitted = network(patience=2, max_epochs=200).fit(X, trials % 2, groups=trials)
    ((inside, held_out),) = splits
    assert len(held_out) == 60
    assert not set(trials[inside]) & set(trials[held_out])
    assert fitted.n_iter_ < 200
