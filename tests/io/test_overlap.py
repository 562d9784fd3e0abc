import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, detrend, sosfilt

from emoframe.io.overlap import epoch_starts, shared_samples


def eeg(rng, n_channels, n_times):
    return sosfilt(butter(4, 0.2, output="sos"), rng.normal(0, 30, (n_channels, n_times)))


def cut(signal, starts, n_times=64):
    return np.array([signal[:, start : start + n_times] for start in starts])


@given(
    seed=st.integers(0, 1000),
    n_channels=st.sampled_from([1, 4]),
    steps=st.lists(st.integers(1, 56) | st.integers(64, 100), min_size=1, max_size=30),
    treatment=st.sampled_from(["none", "baseline", "trend", "whole numbers"]),
)
def test_overlaps_are_those_that_were_cut(seed, n_channels, steps, treatment):
    rng, starts = np.random.default_rng(seed), np.cumsum([50, *steps])
    stretch = np.cumsum([0, *(np.array(steps) >= 64)])
    order = rng.permutation(len(starts))
    starts, stretch = starts[order], stretch[order]
    X = 100 + cut(eeg(rng, n_channels, 3300), starts)
    X = {
        "none": X,
        "baseline": X - X[..., :10].mean(axis=-1, keepdims=True),
        "trend": detrend(X),
        "whole numbers": np.rint(20 * X),
    }[treatment]
    groups, offsets = shared_samples(X.astype(np.float32))
    np.testing.assert_array_equal(np.equal.outer(groups, groups), np.equal.outer(stretch, stretch))
    assert offsets.tolist() == (starts - [starts[stretch == own].min() for own in stretch]).tolist()


@pytest.mark.parametrize("wave", [np.zeros(64), np.arange(64.0), np.sin(np.arange(64) * np.pi / 4)])
def test_signals_that_tell_no_place_are_not_linked(wave):
    assert shared_samples(np.tile(wave, (5, 2, 1)))[0].tolist() == [0, 1, 2, 3, 4]


def test_a_copied_epoch_lies_on_its_original():
    X = cut(eeg(np.random.default_rng(0), 2, 999), [100, 300, 100])
    assert epoch_starts(X, np.array([0, 200, 400]))[0].tolist() == [0, 200, 0]


@pytest.mark.parametrize("step", [1, 10])
def test_times_that_the_signal_contradicts_are_not_used(step):
    X = cut(eeg(np.random.default_rng(0), 4, 2200), 100 + 100 * np.arange(20))
    starts, timed = epoch_starts(X, step * np.arange(20))
    assert not timed
    assert starts.tolist() == list(range(0, 20 * 64, 64))


def test_runs_whose_clocks_start_again_follow_each_other():
    rng, stated = np.random.default_rng(0), 50 + 32 * np.arange(10)
    X = np.concatenate([cut(eeg(rng, 4, 500), stated) for _ in range(2)])
    starts, timed = epoch_starts(X, np.tile(stated, 2))
    assert timed
    assert starts[:10].tolist() == stated.tolist()
    assert starts[10] > starts[9] + 64
    assert set(np.diff(starts[10:])) == {32}


@pytest.mark.parametrize("axes", [2, (1, 2)])
@pytest.mark.parametrize("size", [np.std, np.ptp])
@pytest.mark.parametrize("n_channels", [1, 4])
def test_windows_that_were_each_scaled_are_found(n_channels, size, axes):
    starts = np.array([400, 100, 132, 200, 264, 164, 432])
    X = cut(eeg(np.random.default_rng(0), n_channels, 600), starts)
    X = (X - X.mean(axis=axes, keepdims=True)) / size(X, axis=axes, keepdims=True)
    groups, offsets = shared_samples(X.astype(np.float32))
    assert groups.tolist() == [0, 1, 1, 1, 2, 1, 0]
    assert offsets.tolist() == [0, 0, 32, 100, 0, 64, 32]
