"""Every step that inverts a covariance finds an effect after components were removed."""

import numpy as np
import pytest
from scipy.signal import lfilter

from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout

LAYOUT = Layout(128.0, ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"))
Y = np.arange(160) % 2
TIMES = np.arange(128) / 128
EVOKED = 25 * np.exp(-(((TIMES - 0.3) / 0.04) ** 2))
ALPHA = 15 * np.sin(2 * np.pi * 10 * TIMES)
STORAGE = {
    "double": lambda X: X,
    "single": lambda X: X.astype(np.float32).astype(float),
    "16 bits": lambda X: np.round(X, 1),
}


def scores(pipeline, effect, storage):
    """Score on simulated epochs at full rank, and with two components removed."""
    rng = np.random.default_rng(0)
    whole = lfilter([1], [1, -0.9], rng.normal(0, 5, (len(Y), 8, 128)))
    whole[Y == 1, 6:] += effect
    removed, lowered = np.linalg.qr(rng.normal(size=(6, 2)))[0], whole.copy()
    lowered[:, :6] -= removed @ removed.T @ whole[:, :6]
    for X in map(STORAGE[storage], (whole, lowered)):
        fitted = build_pipeline(pipeline, LAYOUT, seed=0).fit(X[:80], Y[:80])
        yield np.mean(fitted.predict(X[80:]) == Y[80:])


@pytest.mark.parametrize("storage", STORAGE)
def test_xdawn(storage):
    whole, lowered = scores("xdawn-lr", EVOKED, storage)
    assert lowered > max(0.75, whole - 0.1)


@pytest.mark.parametrize(
    "pipeline",
    [
        "tangent-lr",
        "tangent-recentred-lr",
        "recommended",
        {"name": "csp", "steps": ["apicella2021-csp", "standard-scaler", "ridge"]},
        {"name": "ica", "steps": ["apicella2021-ica", "bandpower", "ridge"]},
    ],
    ids=lambda spec: spec if isinstance(spec, str) else spec["name"],
)
def test_the_other_steps(pipeline):
    whole, lowered = scores(pipeline, ALPHA, "single")
    assert lowered > max(0.75, whole - 0.1)
