import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.preprocessing import FunctionTransformer

from emoframe import EmoframeError
from emoframe.datasets import Simulated
from emoframe.io import make_raw
from emoframe.paradigms import Windows
from emoframe.signal import Conditioning
from emoframe.signal.resampling import Resampler
from emoframe.steps import Layout, StatelessTransformer

NAMES = ("F3", "F4", "Cz")
DATA = np.random.default_rng(0).normal(0, 10, (3, 1500)) + 4000
RATES = [(500, 128), (256, 128), (128, 250), (250, 256), (128, 128)]
CUTS = st.lists(st.integers(0, 1500), max_size=12).map(sorted)
FULL = Conditioning(None, ["notch", "average-reference"], 1, 40, 128, causal=True)


def wave(freq, sfreq, seconds=6, delay=0.0):
    return np.sin(2 * np.pi * freq * (np.arange(seconds * sfreq) / sfreq - delay))[None]


@given(st.sampled_from(RATES), st.booleans(), CUTS)
def test_resampling_does_not_depend_on_the_chunks(rates, causal, cuts):
    resampler = Resampler(*rates, causal=causal)
    chunked = np.hstack([resampler(chunk) for chunk in np.split(DATA, cuts, axis=1)])
    np.testing.assert_allclose(chunked, Resampler(*rates, causal=causal)(DATA), atol=1e-9)


@pytest.mark.parametrize(("old", "new"), RATES[:-1])
def test_unshifted_resampling_agrees_with_scipy(old, new):
    resampler = Resampler(old, new, causal=False)
    ours = np.hstack([resampler(DATA), resampler.flush()])
    theirs = signal.resample_poly(DATA - 4000, new, old, axis=1, padtype="edge") + 4000
    np.testing.assert_allclose(ours, theirs, atol=0.05)


@pytest.mark.parametrize(("old", "new"), RATES[:-1])
def test_causal_resampling_keeps_slow_waves_about_two_samples_late(old, new):
    made = Resampler(old, new, causal=True)(wave(5, old) + 4000)[0, new:] - 4000
    delays = np.arange(0, 10, 0.01)
    errors = [np.abs(made - wave(5, new, delay=d / min(old, new))[0, new:]).max() for d in delays]
    assert min(errors) < 0.01
    assert 1.5 < delays[np.argmin(errors)] < 2.5


def test_causal_resampling_removes_what_would_alias():
    assert np.abs(Resampler(500, 128, causal=True)(wave(100, 500))[0, 128:]).max() < 0.005


def test_the_causal_filter_is_scipys():
    sos = signal.butter(4, (1, 40), "bandpass", fs=250, output="sos")
    made = Conditioning(fmin=1, fmax=40, causal=True).apply(make_raw(DATA, NAMES, 250)).data
    np.testing.assert_allclose(made, signal.sosfilt(sos, DATA - DATA[:, :1]), atol=1e-6)


@given(CUTS)
def test_a_stream_gives_the_benchmarks_samples(cuts):
    push = FULL.stream(Layout(250, NAMES))
    chunked = np.hstack([push(chunk) for chunk in np.split(DATA, cuts, axis=1)])
    np.testing.assert_allclose(chunked, FULL.apply(make_raw(DATA, NAMES, 250)).data, atol=1e-8)


def test_later_samples_change_no_earlier_one():
    changed = DATA.copy()
    changed[0, 751:] += 500
    before, after = (FULL.apply(make_raw(data, NAMES, 250)).data for data in (DATA, changed))
    np.testing.assert_array_equal(before[:, :385], after[:, :385])  # Up to 3 s, included.
    assert not np.allclose(before[:, 385:390], after[:, 385:390])


class MinusEOG(StatelessTransformer):
    uses_eog = True

    def transform(self, X):
        return X[:, :-1] - X[:, -1:]

    def stream(self):
        return lambda chunk: chunk[:-1] - chunk[-1]


def test_a_causal_preprocessor_gets_the_eog():
    raw = make_raw(DATA, ["EOG", "F3", "F4"], 250)
    made = Conditioning(["F4"], [MinusEOG()], causal=True).apply(raw).data
    np.testing.assert_allclose(made, DATA[2:] - DATA[0], atol=1e-9)


class Smooth(StatelessTransformer):
    def transform(self, X):
        return X


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"name": "notch", "causal": False}, "zero-phase"),
        (FunctionTransformer(), "fitted on a whole recording"),
        (Smooth(), "has no stream"),
    ],
)
def test_a_preprocessor_that_is_not_causal_is_refused(step, message):
    with pytest.raises(EmoframeError, match=message):
        Conditioning(preprocess=[step], causal=True).apply(make_raw(DATA, NAMES, 250))


@pytest.mark.parametrize("options", [{"fmin": 1}, {"resample": 128}, {"preprocess": ["notch"]}])
def test_zero_phase_conditioning_does_not_stream(options):
    with pytest.raises(EmoframeError, match="causal: true"):
        Conditioning(**options).stream(Layout(250, NAMES))


def test_the_paradigm_option_changes_epochs_and_identity():
    dataset = Simulated(n_subjects=1, n_trials=2)
    plain, causal = (Windows(fmin=1, fmax=40, causal=flag) for flag in (False, True))
    assert plain.identity() != causal.identity()
    data = dataset.simulate(1).raw.get_data() * 1e6
    sos = signal.butter(4, (1, 40), "bandpass", fs=128, output="sos")
    expected = signal.sosfilt(sos, data - data[:, :1])[:, 128:384]
    np.testing.assert_allclose(causal.get_data(dataset)[0][0], expected, atol=1e-8)
