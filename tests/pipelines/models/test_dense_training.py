import numpy as np
import pytest
from sklearn.base import clone

from emoframe.errors import has_extra
from emoframe.pipelines import NetworkClassifier
from emoframe.pipelines.models.dense_training import kept_units

X = np.random.default_rng(0).normal(size=(150, 7))
Y = np.digitize(X[:, 0] * X[:, 1], [-0.1, 0.8])


@pytest.mark.parametrize(
    "settings",
    [
        {"hidden": (9,), "loss": "squared-error", "dropout": 0.5, "weight_decay": 0.01},
        {"hidden": (8, 5), "class_weight": "balanced", "dropout": 0.2},
        {"hidden": ()},
    ],
)
def test_written_out_gradients_take_pytorchs_steps(need, monkeypatch, settings):
    need(has_extra("torch"), "the networks need PyTorch")
    import torch

    from emoframe.pipelines.models import network_training

    network = NetworkClassifier(
        batch_size=32, max_epochs=15, learning_rate=0.01, random_state=0, **settings
    )
    fast = clone(network).fit(X, Y)
    rng = np.random.default_rng(np.random.RandomState(0).randint(2**31))

    def same_dropout(layer, units):
        kept = kept_units(units.shape, layer.p, rng)
        return units * torch.from_numpy(kept) / (1 - layer.p)

    monkeypatch.setattr(torch.nn.Dropout, "forward", same_dropout)
    monkeypatch.setattr(network_training, "covers", lambda settings: False)
    plain = clone(network).fit(X, Y)
    np.testing.assert_allclose(fast.predict_proba(X), plain.predict_proba(X), atol=1e-4)
    np.testing.assert_allclose(fast.losses_["train_loss"], plain.losses_["train_loss"], rtol=1e-4)


def test_dropout_drops_its_share():
    kept = kept_units((63, 1001), 0.3, np.random.default_rng(0))
    assert kept.mean() == pytest.approx(0.7, abs=0.01)
