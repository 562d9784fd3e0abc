import mne
import numpy as np
import pytest

from emoframe import EmoframeError
from emoframe.datasets import Recordings, Simulated
from emoframe.io import make_raw, mark_boundaries
from emoframe.paradigms import ERP, Affect, Windows

CHANNELS = ["Fz", "Cz", "Pz"]
TWO_TRIALS = ("file,subject,label,onset,duration", "a.fif,1,x,2,5", "a.fif,1,y,10,4")


def clock(sfreq=100.0, channels=CHANNELS):
    """Twenty seconds in which each sample is its own time, plus 100 for each channel."""
    offsets = [[100 * CHANNELS.index(name)] for name in channels]
    return make_raw(np.arange(20 * sfreq) / sfreq + offsets, channels, sfreq)


def noise():
    return make_raw(np.random.default_rng(0).normal(0, 10, (3, 6000)), CHANNELS, 200.0)


def test_windows_hold_their_samples_trial_and_onset(manifest):
    X, y, meta = Windows(2, 1.5).get_data(Recordings(manifest({"a.fif": clock()}, *TWO_TRIALS)))
    assert list(meta["onset"]) == [2, 3.5, 5, 10, 11.5]
    assert list(y) == list("xxxyy")
    assert meta.groupby("trial").size().tolist() == [3, 2]
    assert {"subject", "session", "run"} < set(meta)
    np.testing.assert_allclose(X[1], 3.5 + np.arange(200) / 100 + [[0], [100], [200]])


def test_each_onset_is_rounded_not_the_step(manifest):
    dataset = Recordings(manifest({"a.fif": clock(128.0)}, "file,subject,label", "a.fif,1,x"))
    X = Windows(1, 0.2).get_data(dataset)[0]
    np.testing.assert_allclose(X[:, 0, 0] * 128, np.round(np.arange(96) * 25.6), atol=1e-9)


def test_the_last_seconds_and_chosen_events(manifest):
    dataset = Recordings(manifest({"a.fif": clock()}, *TWO_TRIALS))
    meta = Windows(1, last=2, events=["x"]).get_data(dataset)[2]
    assert list(meta["onset"]) == [5, 6]
    assert sum(meta.attrs["dropped"].values()) == 1


def test_breaks_gaps_bad_stretches_and_short_trials_are_counted(manifest):
    raw = clock()
    raw[1, 250:260] = np.nan
    mark_boundaries(raw, [4.5])
    raw.annotations.append(10.2, 0.1, "BAD_blink")
    dataset = Recordings(manifest({"a.fif": raw}, *TWO_TRIALS, "a.fif,1,y,16,0.5"))
    X, _, meta = Windows(1).get_data(dataset)
    assert list(meta["onset"]) == [3, 5, 6, 11, 12, 13]
    np.testing.assert_allclose(X[:, 0, 0], meta["onset"])
    assert sorted(meta.attrs["dropped"].values()) == [1, 1, 2]


def test_no_filter_runs_across_a_break(manifest):
    raw = make_raw(np.repeat([[0.0, 5000.0]], 1000, axis=1), ["Cz"], 100.0)
    mark_boundaries(raw, [10])
    dataset = Recordings(manifest({"a.fif": raw}, "file,subject,label", "a.fif,1,x"))
    assert np.abs(Windows(1, fmin=1, resample=64).get_data(dataset)[0]).max() < 1e-6


def test_resampling_keeps_a_sine_on_a_large_offset(manifest):
    raw = make_raw(4000 + np.sin(2 * np.pi * 7 * np.arange(10_000)[None] / 500), ["Cz"], 500.0)
    X = Windows(2, resample=128).get_data(Recordings(manifest({"a.fif": raw}, *TWO_TRIALS)))[0]
    expected = 4000 + np.sin(2 * np.pi * 7 * np.arange(256) / 128)
    np.testing.assert_allclose(X[0, 0], expected, atol=0.01, rtol=0)


def test_channels_are_matched_by_name(manifest):
    raws = {"a.fif": clock(), "b.fif": clock(channels=CHANNELS[::-1])}
    dataset = Recordings(manifest(raws, "file,subject,label", "a.fif,1,x", "b.fif,1,y"))
    np.testing.assert_allclose(Windows(20).get_data(dataset)[0][:, :, 0], [[0, 100, 200]] * 2)
    X = Windows(20, channels=["pz", "EEG Fz"], preprocess=["average-reference"]).get_data(dataset)[
        0
    ]
    np.testing.assert_allclose(X[:, :, 0], [[100, -100]] * 2)


@pytest.mark.parametrize(
    ("other", "message", "remedy"),
    [
        (clock(50.0), "sampled at 50 Hz", {"resample": 50}),
        (clock(channels=["Fz", "Cz"]), "missing: Pz", {"channels": ["Cz"]}),
    ],
)
def test_mixed_recordings_are_refused_with_the_remedy(manifest, other, message, remedy):
    raws = {"a.fif": clock(), "b.fif": other}
    dataset = Recordings(manifest(raws, "file,subject,label", "a.fif,1,x", "b.fif,2,y"))
    with pytest.raises(EmoframeError, match=f"b.fif.*{message}.*`{next(iter(remedy))}`"):
        Windows(2).get_data(dataset)
    assert len(Windows(2, **remedy).get_data(dataset)[0]) == 20


def test_erp_equals_mne(manifest):
    raw = noise()
    raw[0, 2000:2040] = 5e-4
    raw.set_annotations(mne.Annotations([0.05, 7, 10, 13.002, 16, 19], 0, list("121232")))
    dataset = Recordings(manifest({"a.fif": raw}, "file,subject", "a.fif,1"))
    paradigm = ERP(-0.2, 0.6, baseline=(None, 0), reject=100, fmin=1, fmax=30)
    X, y, meta = paradigm.get_data(dataset)
    raw.filter(1, 30, method="iir")
    events = mne.events_from_annotations(raw)[0]
    expected = mne.Epochs(raw, events, None, -0.2, 0.6, reject={"eeg": 100e-6}, preload=True)
    np.testing.assert_allclose(X, expected.get_data(units="uV"), atol=0.01)
    assert list(y) == list("2232")
    assert sorted(meta.attrs["dropped"].values()) == [1, 1]
    epochs = paradigm.get_data(dataset, return_epochs=True)[0]
    np.testing.assert_allclose(epochs.times, expected.times)
    np.testing.assert_allclose(epochs.get_data(units="uV"), X)


def test_averages_span_a_sessions_recordings(manifest):
    rows = ("file,subject,label,onset", "a.fif,1,y,2", "a.fif,1,x,3", "b.fif,1,y,5", "b.fif,1,x,8")
    rows += ("b.fif,1,x,11",)
    dataset = Recordings(manifest({"a.fif": clock(), "b.fif": clock()}, *rows))
    X, y, meta = ERP(average=True).get_data(dataset)
    assert dict(zip(y, X[:, 0, 0].round(6), strict=True)) == {"x": 5.5, "y": 3.5}
    assert list(meta["n_averaged"]) == [2, 2]
    assert sum(meta.attrs["dropped"].values()) == 1


RATED = (
    "file,subject,onset,duration,valence,arousal",
    *("a.fif,1,3,2,1,9", "a.fif,1,6,2,5,2", "a.fif,1,9,2,5.5,7", "a.fif,1,12,2,9,1"),
    "a.fif,1,15,2,,8",
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "low low high high"),
        ({"threshold": 3}, "low high high high"),
        ({"neutral": 0.5}, "low high"),
        ({"neutral": (4, 5)}, "low high high"),
        ({"target": "arousal"}, "high low high low high"),
        ({"target": "quadrants"}, "LVHA LVLA HVHA HVLA"),
    ],
)
def test_ratings_become_labels(manifest, options, expected):
    _, y, meta = Affect(2, **options).get_data(Recordings(manifest({"a.fif": clock()}, *RATED)))
    assert list(y) == expected.split()
    assert len(y) + sum(meta.attrs["dropped"].values()) == 5


def test_each_trial_is_corrected_by_its_own_baseline(manifest):
    dataset = Recordings(manifest({"a.fif": noise()}, *RATED))
    data = noise().get_data(units="uV")
    before = data[:, 400:1200]
    X, _, meta = Affect(2, baseline=(-4, 0)).get_data(dataset)
    expected = (data[:, 1200:1600] - before.mean(1, keepdims=True)) / before.std(1, keepdims=True)
    np.testing.assert_allclose(X[0], expected, atol=1e-5)
    assert meta.attrs["dropped"]["the trial's baseline is missing"] == 1


def test_the_dataset_gives_the_baseline_and_the_threshold():
    dataset = Simulated(n_subjects=1)
    own, relative = (Affect(baseline=b).get_data(dataset)[0] for b in (True, (-1, 0)))
    np.testing.assert_array_equal(own, relative)
    dataset.rating_scale = (1, 5)
    assert Affect().for_dataset(dataset).threshold == 3
