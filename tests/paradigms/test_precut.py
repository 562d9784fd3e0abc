"""Epochs that come already cut, and pieces of one block."""

import mne
import numpy as np
import pandas as pd
import pytest
from moabb.datasets import Hinss2021
from moabb.paradigms import LeftRightImagery, RestingStateToP300Adapter

from emoframe.datasets import Recordings
from emoframe.engine.epoch_sources import sources_of
from emoframe.io import make_raw, read_recording
from emoframe.io.precut import is_timed, original_times
from emoframe.paradigms import ERP, Affect, Windows
from emoframe.signal.blocks import JOINED, first_pieces

TRIALS = np.repeat(np.arange(8), 5)
STARTS = 1 + 4 * TRIALS + np.tile(np.arange(5) / 2, 8)
CODES = np.array([1, 1, 2, 1, 2, 2, 2, 1])[TRIALS]


def noise(seconds=40, sfreq=200.0):
    data = np.random.default_rng(0).normal(0, 10, (3, round(seconds * sfreq)))
    return make_raw(data, ["Fz", "Cz", "Pz"], sfreq).filter(None, 15)


def windows(starts=STARTS, codes=CODES, **options):
    events = np.column_stack([starts * 200, 0 * codes, codes]).astype(int)
    return mne.Epochs(noise(), events, {"a": 1, "b": 2}, 0, 1.995, None, preload=True, **options)


def untimed(epochs, step=1, **options):
    events = epochs.events.copy()
    events[:, 0] = step * np.arange(len(events))
    return mne.EpochsArray(epochs.get_data(), epochs.info, events, 0, epochs.event_id, **options)


@pytest.fixture
def saved(tmp_path):
    def save(*files, subject="subject\n{},1"):
        header, row = subject.split("\n")
        for index, epochs in enumerate(files):
            epochs.save(tmp_path / f"{index}-epo.fif", overwrite=True)
        rows = [row.format(f"{index}-epo.fif") for index in range(len(files))]
        (tmp_path / "recordings.csv").write_text("\n".join([f"file,{header}", *rows]))
        return Recordings(tmp_path / "recordings.csv")

    return save


def same_groups(one, other):
    return pd.factorize(np.asarray(one))[0].tolist() == pd.factorize(np.asarray(other))[0].tolist()


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs,
        lambda epochs: epochs.decimate(4),
        lambda epochs: epochs.resample(64),
        lambda epochs: epochs.apply_baseline((0, 0.2)),
    ],
)
def test_shuffled_windows_keep_their_times_and_find_their_trials(saved, change):
    order = np.random.default_rng(0).permutation(40)
    meta = Windows(2).get_data(saved(change(windows()[order])))[2]
    np.testing.assert_allclose(meta["onset"], STARTS[order])
    np.testing.assert_allclose(meta["stop"], STARTS[order] + 2)
    assert same_groups(meta["trial"], TRIALS[order])
    assert meta.attrs["notes"] == [JOINED]


@pytest.mark.parametrize("step", [1, 400])
def test_windows_with_made_up_times_are_placed_by_their_samples(saved, step):
    order = np.random.default_rng(0).permutation(40)
    meta = Windows(2).get_data(saved(untimed(windows()[order], step)))[2]
    assert same_groups(meta["trial"], TRIALS[order])
    within = meta["start"] - meta.groupby("trial")["start"].transform("min")
    np.testing.assert_allclose(within, order % 5 / 2, atol=1e-9)


def test_classes_that_were_concatenated_still_overlap(saved):
    epochs = windows(np.arange(1.0, 31), np.tile([1, 2], 15))
    meta = Windows(2).get_data(saved(mne.concatenate_epochs([epochs["a"], epochs["b"]])))[2]
    assert meta["start"].tolist() == [*range(1, 31, 2), *range(2, 31, 2)]


@pytest.mark.parametrize("step", [1, 400])
def test_separate_epochs_sorted_by_class_stay_trials(saved, step):
    epochs = windows(1 + 2.25 * np.arange(16), np.repeat([1, 2], 8))
    meta = Windows(2).get_data(saved(untimed(epochs, step)))[2]
    assert meta["trial"].nunique() == 16
    assert meta["onset"].tolist() == list(range(0, 32, 2))


def test_the_metadatas_columns_are_the_trials(saved):
    table = {"Trial": TRIALS // 2 * 1.0, "Valence": 3 * CODES, "stimulus": TRIALS}
    epochs = windows(metadata=pd.DataFrame(table | {"onset": 99, "duration": 0, "label": "z"}))
    dataset = saved(epochs)
    _, y, meta = Affect(2).get_data(dataset)
    assert y.tolist() == np.where(CODES == 2, "high", "low").tolist()
    assert meta["trial"].tolist() == [str(trial // 2) for trial in TRIALS]
    assert meta["stimulus"].tolist() == [str(trial) for trial in TRIALS]
    assert meta["onset"].tolist() == STARTS.tolist()
    assert not meta.attrs["notes"]
    assert set(dataset.recordings(1)[0].read().trials["metadata_label"]) == {"z"}
    assert Windows(2).get_data(saved(epochs, epochs))[2]["trial"].nunique() == 8
    whole = saved(epochs, subject="subject,trial\n{},1,all")
    assert set(Windows(2).get_data(whole)[2]["trial"]) == {"all"}


def test_moabbs_paradigms_get_our_trials_and_stimuli(saved):
    epochs = windows(metadata=pd.DataFrame({"stimulus": TRIALS}))
    epochs.event_id = {"left_hand": 1, "right_hand": 2}
    dataset = saved(epochs)
    dataset.paradigm = "imagery"
    parts = [source.epochs() for source in sources_of(dataset, LeftRightImagery(tmax=1), 1)]
    meta = pd.concat(part.metadata for part in parts)
    assert same_groups(meta["trial"], TRIALS)
    assert meta["stimulus"].tolist() == [str(trial) for trial in TRIALS]
    assert parts[0].notes == (JOINED,)


def test_real_eeglab_epochs_have_their_original_times(real_data):
    raw = read_recording(real_data / "formats/eeglab/eeglab_data_epochs_ica.set")
    assert is_timed(raw)
    # The file's first three `square` urevents lie at the samples 129, 218 and 603, counted from 1.
    assert (original_times(raw, 3.0 * np.arange(3) + 1) * 128).tolist() == [128, 217, 602]


def test_markers_are_joined_but_a_manifests_rows_are_not(manifest):
    raw, labels = noise(), np.repeat(list("abab"), 9)
    raw.set_annotations(mne.Annotations(np.arange(36.0), 0, labels))
    marked = Recordings(manifest({"a.fif": raw}, "file,subject", "a.fif,1"))
    assert ERP(0, 1).get_data(marked)[2]["trial"].nunique() == 4
    assert ERP(0, 0.5).get_data(marked)[2]["trial"].nunique() == 36
    rows = [f"a.fif,1,{label},{onset},1" for onset, label in enumerate(labels)]
    listed = Recordings(manifest({}, "file,subject,label,onset,duration", *rows))
    assert Windows(1).get_data(listed)[2]["trial"].nunique() == 36


@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize(("n", "share"), [(12, 0.5), (40, 0.5), (40, 0.1), (500, 0.15)])
def test_random_orders_are_left_alone(n, share, length):
    rng, spans = np.random.default_rng(0), np.arange(n)[:, None] + [0, length]
    orders = (rng.permutation(n) < share * n for _ in range(300))
    assert np.mean([len(set(first_pieces(spans, y, 100))) < n for y in orders]) <= 0.02


def test_trials_of_three_pieces_are_found_among_many():
    labels = np.repeat(np.random.default_rng(0).permutation(60) % 2, 3)
    first = first_pieces(np.arange(180)[:, None] + [0, 1], labels, 100)
    assert same_groups(first, np.cumsum(np.diff(labels, prepend=0) != 0))


@pytest.mark.parametrize(
    "paradigm",
    [
        Windows(2),
        RestingStateToP300Adapter(tmin=0, tmax=0.5, events=["easy", "diff"]),
        RestingStateToP300Adapter(tmin=0, tmax=4, events=["easy", "diff"]),
    ],
)
def test_hinss2021_has_one_trial_a_block(monkeypatch, paradigm):
    """MOABB's own class joins simulated epochs in place of its files'."""
    rng, info = np.random.default_rng(0), mne.create_info(["Fz", "Cz"], 500, "eeg")
    monkeypatch.setattr(Hinss2021, "data_path", lambda *args, **options: [""])
    monkeypatch.setattr(
        Hinss2021,
        "_get_epochs",
        lambda *_: mne.EpochsArray(rng.normal(0, 1e-5, (10, 2, 1000)), info),
    )
    sessions = [source.epochs() for source in sources_of(Hinss2021(), paradigm, 1)]
    assert len(sessions) == 2
    for epochs in sessions:
        assert len(epochs) >= 18
        assert same_groups(epochs.metadata["trial"], epochs.metadata["label"])
        assert epochs.notes == (JOINED,)
