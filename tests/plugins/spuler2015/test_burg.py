import numpy as np
import pytest
from scipy.signal import butter, freqz, lfilter, sosfilt

from emoframe.errors import EmoframeError
from emoframe_spuler2015.burg import burg, burg_density

AR4 = np.array([1, -2.7607, 3.8106, -2.6535, 0.9238])


def by_definition(x, order):
    """Burg's method with no lattice: each stage filters the signal anew, then solves for k."""
    x = x - x.mean()
    a, variance = np.ones(1), np.mean(x**2)
    for _ in range(order):
        a = np.append(a, 0)
        forward, backward = np.convolve(x, a, "valid"), np.convolve(x, a[::-1], "valid")
        design = np.concatenate([backward, forward])[:, np.newaxis]
        (k,) = np.linalg.lstsq(design, -np.concatenate([forward, backward]))[0]
        a, variance = a + k * a[::-1], variance * (1 - k**2)
    return a, variance


@pytest.mark.parametrize("low_pass", [False, True])
def test_density_agrees_with_the_definition(low_pass):
    X = lfilter([1], AR4, np.random.default_rng(0).standard_normal((70, 3, 1205)))
    X = (sosfilt(butter(4, 40, fs=512, output="sos"), X) if low_pass else X)[..., -205:] + 4000
    freqs = np.arange(1.0, 41)
    density = burg_density(X, 512, freqs, 16)
    for index in [(0, 0), (35, 1), (69, 2)]:
        a, variance = by_definition(X[index], 16)
        expected = 2 / 512 * variance * np.abs(freqz(1, a, freqs, fs=512)[1]) ** 2
        np.testing.assert_allclose(density[index], expected, rtol=1e-5)


def test_a_known_process_is_recovered():
    x = lfilter([1], AR4, 3 * np.random.default_rng(1).standard_normal(50_000))[1000:]
    polynomial, variance = burg(x, 4)
    np.testing.assert_allclose(polynomial, AR4, atol=0.015)
    assert variance == pytest.approx(9, rel=0.03)
    freqs = np.linspace(0, 50, 5001)
    assert np.trapezoid(burg_density(x, 100, freqs, 4), freqs) == pytest.approx(x.var(), rel=1e-3)


def test_flat_and_perfectly_predictable_signals_stay_finite():
    X = np.array([np.full(64, 3.0), (-1.0) ** np.arange(64), np.sin(np.arange(64))])
    density = burg_density(X, 64, np.arange(1.0, 31), 16)
    assert np.isfinite(density).all()
    assert not density[0].any()


def test_an_order_beyond_the_samples_is_refused():
    with pytest.raises(EmoframeError, match="below the 10 samples; got 16"):
        burg(np.ones(10), 16)
