import json
from itertools import permutations

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from emoframe import EmoframeError, EmoframeWarning
from emoframe.datasets import Recordings
from emoframe.io import inspect_recording, markers, read_recording
from emoframe.paradigms import ERP

NAMES = ["Fz", "Cz", "Pz"]
X = np.random.default_rng(0).normal(0, 20, (6, 3, 100))
FLAT = np.hstack(X)
Y = [1, 2, 2, 1, 2, 1]


def save_hdf5(path, content):
    """Write MATLAB's version 7.3, which stores arrays transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in content.items():
            array = file.create_dataset(name, data=np.atleast_2d(value).astype(float).T)
            array.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


@pytest.fixture(params=["npz", "mat", "mat 7.3"])
def save(request, tmp_path):
    def write(**content):
        path = tmp_path / f"a.{request.param[:3]}"
        writers = {"npz": lambda path, c: np.savez(path, **c), "mat": savemat, "mat 7.3": save_hdf5}
        writers[request.param](path, content)
        return path

    return write


@pytest.mark.parametrize("array", [FLAT, FLAT.T, FLAT * 1e-6])
def test_a_recording_either_way_round_and_in_either_unit(save, array):
    raw = read_recording(save(eeg=array, fs=100), ch_names=NAMES)
    assert (raw.info["sfreq"], raw.ch_names) == (100, NAMES)
    assert_allclose(raw.get_data() * 1e6, FLAT)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_epochs_in_any_order_of_axes(save, order):
    axes = [["epochs", "channels", "times"][axis] for axis in order]
    for options in {}, {"axes": axes}:
        raw = read_recording(save(X=X.transpose(order), y=Y), sfreq=100, **options)
        assert_allclose(raw.get_data() * 1e6, FLAT)
        assert [marker.code for marker in markers(raw)] == Y


def test_a_struct_with_cells_names_its_channels(tmp_path):
    cells = np.empty(6, object)
    cells[:] = list(X)
    struct = {"trial": cells, "label": np.array(NAMES, object), "fsample": 100, "trialinfo": Y}
    savemat(tmp_path / "a.mat", {"data": struct})
    raw = read_recording(tmp_path / "a.mat", labels="data.trialinfo")
    assert (raw.ch_names, [marker.code for marker in markers(raw)]) == (NAMES, Y)
    assert_allclose(raw.get_data() * 1e6, FLAT)


def test_a_dataset_of_arrays_has_their_labels_times_and_trials(tmp_path):
    np.savez(tmp_path / "a.npz", X=X, trial=[1, 1, 2, 2, 3, 3])
    np.save(tmp_path / "a-y.npy", ["sad", "sad", "bad", "bad", "sad", "sad"])
    (tmp_path / "m.csv").write_text("file,subject\na.npz,1\n")
    dataset = Recordings(
        tmp_path / "m.csv", sfreq=100, unit="uV", ch_names=NAMES, labels="{stem}-y.npy", tmin=-0.2
    )
    epochs, labels, metadata = ERP(0, 0.5).get_data(dataset)
    assert_allclose(epochs, X[..., 20:71])
    assert (labels[2], metadata["trial"].tolist()) == ("bad", [*"112233"])
    assert dataset.recordings(1)[0].files[1].name == "a-y.npy"


def test_the_commands_take_the_options(cli, save):
    path = save(one=X, other=X, kinds=Y)
    options = ["--variable", "other", "--labels", "kinds", "--axes", "trials,channels,samples"]
    result = cli("inspect", path, "--json", "--sfreq", 100, "--tmin", -0.1, *options)
    assert json.loads(result.stdout)["events"] == {"1": 3, "2": 3}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ({"a": FLAT, "b": FLAT}, {}, r"several arrays.*a \(3, 600\).*`variable`"),
        ({"eeg": FLAT}, {"variable": "egg"}, "Did you mean 'eeg'"),
        ({"a": X}, {}, r"\(6, 3, 100\).*which axis is which"),
        ({"a": FLAT[:, :5]}, {}, "which axis is which"),
        ({"a": np.ones((2, 3, 4, 5))}, {}, r"got a \(2, 3, 4, 5\)"),
        ({"a": X}, {"axes": "channels times"}, "has 3 axes, but `axes` names 2"),
        ({"a": X}, {"axes": ["rows", "times"]}, "axes must list"),
        ({"a": X, "y": Y[:5]}, {}, "no axis of 5 epochs"),
        ({"a": X, "y": Y[:5]}, {"axes": "epochs channels times"}, "6 epochs, but 5 labels"),
        ({"a": X, "y": [1, np.nan, 1, 2, 2, 2]}, {}, "no label .NaN or empty. for epoch 2"),
        ({"a": FLAT}, {"tmin": 0}, "continuous, so it takes no `tmin`"),
        ({"a": FLAT}, {"ch_names": NAMES[:2]}, "3 EEG channels.*2 are named"),
        ({"a": FLAT, "srate": 250}, {}, "states a rate of 250"),
        ({"a": FLAT}, {"sfreq": None}, "Give `sfreq`"),
        ({"a": FLAT}, {"columns": NAMES}, "takes no `columns`"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(save, content, options, message):
    with pytest.raises(EmoframeError, match=message):
        read_recording(save(**content), **{"sfreq": 100} | options)


@pytest.mark.parametrize(
    ("array", "unit", "message"),
    [
        (FLAT * 1e-6, "uV", "Volts read as microvolts"),
        (FLAT, "V", "Microvolts as volts"),
        (np.where(np.arange(600) // 50 == 3, np.nan, FLAT), "uV", "(NaN), 0.5 s in all"),
        (FLAT * np.nan, "uV", "hold only NaN"),
    ],
)
def test_a_wrong_unit_and_nan_get_one_message(tmp_path, array, unit, message):
    np.save(tmp_path / "a.npy", array)
    (text,) = inspect_recording(tmp_path / "a.npy", sfreq=100, unit=unit, ch_names=NAMES)[
        "warnings"
    ]
    assert message in text


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", {"X": FLAT})
    with pytest.raises(EmoframeError, match=r"pickle.*never read"):
        read_recording(tmp_path / "a.npy", sfreq=100)
    np.savez(tmp_path / "a.npz", X=FLAT, ch_names=np.array(NAMES, object))
    with pytest.warns(EmoframeWarning, match="ch_names holds pickled objects"):
        assert read_recording(tmp_path / "a.npz", sfreq=100).ch_names[0] == "EEG1"


@pytest.mark.parametrize("times", [np.arange(100) / 100 - 0.2, np.arange(100) * 10 - 200])
@pytest.mark.parametrize("rows", [1, 6])  # FieldTrip lists the times of each epoch.
def test_epochs_start_where_their_times_say(save, times, rows):
    raw = read_recording(save(X=X, y=Y, fs=100, time=np.tile(times, (rows, 1))))
    assert [marker.event for marker in markers(raw)] == pytest.approx(np.arange(6) + 0.2)


def test_labelled_rows_are_not_taken_for_channels(save):
    path = save(X=X[:, 0], y=Y, fs=100)
    with pytest.raises(EmoframeError, match="a label for each of its 6 rows"):
        read_recording(path)
    assert len(read_recording(path, axes="channels,times").ch_names) == 6


def test_epochs_of_several_people_in_one_file_are_noticed(save, tmp_path):
    people = {"participant_id": [1, 1, 1, 2, 2, 2]}
    info = mne.create_info(NAMES, 100, "eeg")
    mne.EpochsArray(X * 1e-6, info, metadata=pd.DataFrame(people)).save(tmp_path / "a-epo.fif")
    for path in save(X=X, y=Y, fs=100, **people), tmp_path / "a-epo.fif":
        assert "several subjects" in " ".join(inspect_recording(path)["warnings"])
