import numpy as np
import pytest
from scipy.signal import welch

from emoframe import EmoframeError
from emoframe.errors import EmoframeWarning
from emoframe.steps import Layout
from emoframe_apicella2021.asymmetry import AlphaAsymmetry, Asymmetry
from emoframe_apicella2021.ica import ICACleaning

HELMATE = "Fp1 Fp2 Fz Cz C3 C4 O1 O2"


@pytest.mark.parametrize(
    ("channels", "pairs", "expected"),
    [
        (HELMATE, "frontal", "Fp2-Fp1"),
        (HELMATE, "hemispheric", "Fp2-Fp1 C4-C3 O2-O1"),
        ("TP9 AF7 AF8 TP10", "hemispheric", "TP10-TP9 AF8-AF7"),
        ("F3 F4 AF4 AF3 Fp1", "frontal", "AF4-AF3"),
        ("FP1 FP2 T3 T4 E1 E2 A1 A2", "hemispheric", "FP2-FP1 T4-T3"),
        ("left right", [("left", "right")], "right-left"),
    ],
)
def test_right_channels_lose_their_left_twins(channels, pairs, expected):
    names = channels.split()
    step = Asymmetry(ch_names=names, pairs=pairs)
    assert Layout(128.0, tuple(names)).after(step).ch_names == tuple(expected.split())
    X = np.random.default_rng(0).normal(size=(2, len(names), 5))
    for row, pair in enumerate(expected.split()):
        right, left = map(names.index, pair.split("-"))
        np.testing.assert_array_equal(step.transform(X)[:, row], X[:, right] - X[:, left])


def test_a_montage_without_a_pair_is_refused():
    with pytest.raises(EmoframeError, match=r"frontal pair .* has C3, C4"):
        Asymmetry(ch_names=["C3", "C4"], pairs="frontal").transform(np.ones((1, 2, 5)))


def test_the_alpha_index_equals_scipy(epochs, layout):
    freqs, density = welch(epochs[0], 128, nperseg=128)
    power = density[..., (freqs >= 8) & (freqs < 13)].sum(axis=-1)
    found = AlphaAsymmetry(sfreq=128.0, ch_names=layout.ch_names).transform(epochs[0])
    np.testing.assert_allclose(found[:, 0], np.log(power[:, 0] / power[:, 1]))


@pytest.fixture(scope="module")
def brain_and_blinks():
    rng = np.random.default_rng(0)
    brain = 10 * (np.eye(4) + 0.3 * rng.normal(size=(4, 4))) @ rng.logistic(0, 0.5, (4, 12800))
    brain -= brain.mean(axis=0)  # Three sources are left, so the blink can be a fourth.
    blinks = np.convolve(rng.random(12800) < 0.002, np.hanning(38), "same")
    return brain[None], np.outer([120, 110, 30, 10], blinks)[None]


def test_ica_removes_blinks_and_keeps_the_rest(brain_and_blinks):
    brain, blinks = brain_and_blinks
    ica = ICACleaning(sfreq=128.0).fit(brain + blinks)
    assert len(ica.describe()["kurtosis_removed"]) == 1
    error = ica.transform(brain + blinks) - brain
    assert error.var() < 0.02 * min(blinks.var(), brain.var())


def test_ica_leaves_clean_flat_and_tiny_data_alone(brain_and_blinks):
    brain = brain_and_blinks[0]
    for X in brain, np.full_like(brain, 4200.0):
        np.testing.assert_array_equal(ICACleaning(sfreq=128.0).fit_transform(X), X)
    with pytest.warns(EmoframeWarning, match="too short"):
        cleaned = ICACleaning(sfreq=128.0).fit_transform(brain[..., :9])
    np.testing.assert_array_equal(cleaned, brain[..., :9])


def test_ica_needs_two_channels():
    with pytest.raises(EmoframeError, match="at least 2 channels"):
        ICACleaning(sfreq=128.0).fit(np.ones((3, 1, 256)))
