from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt

from emoframe.datasets import Simulated
from emoframe.engine.extraction import Member
from emoframe.evaluations.design.duplicates import group_duplicates
from emoframe.io import make_raw, read_recording
from emoframe.signal.sketch import peaks, sketch
from emoframe.study import run_study

SIMULATED = Simulated(n_subjects=12, n_trials=10, sfreq=256)
CHANNELS = SIMULATED.channels


def signal(subject):
    return SIMULATED.simulate(subject).raw.get_data() * 1e6


def member(name, data, sfreq=256, channels=CHANNELS):
    source = SimpleNamespace(name=name, dataset="d", subject=1, session="0")
    found = sketch(make_raw(data, channels, sfreq), channels)
    return Member(source, SimpleNamespace(origin=name, sketch=found))


def names(members):
    return [[source.name for source in found.sources] for found in group_duplicates(members)]


@pytest.fixture(scope="module")
def others():
    return [member(str(subject), signal(subject)) for subject in range(1, 13)]


def with_gap(data):
    data[:, 3000:4000] = np.nan
    return data


@pytest.mark.parametrize(
    "copy",
    [
        pytest.param(lambda x: (x * -1e-3 + 4,), id="rescaled"),
        pytest.param(lambda x: (np.round(x / 0.5) * 0.5,), id="quantised"),
        pytest.param(lambda x: (x[:, 4321:7400] * 2,), id="12 s of it"),
        pytest.param(lambda x: (np.hstack([signal(20), x[:, 777:5900]]),), id="shared in part"),
        pytest.param(lambda x: (x[::-1], 256, CHANNELS[::-1]), id="reordered"),
        pytest.param(lambda x: (resample_poly(x, 1, 2, axis=1), 128), id="resampled"),
        pytest.param(
            lambda x: (sosfiltfilt(butter(4, [1, 45], "band", fs=256, output="sos"), x),),
            id="filtered",
        ),
        pytest.param(lambda x: (with_gap(x),), id="with a gap"),
    ],
)
def test_a_changed_copy_is_found(others, copy):
    assert names([*others, member("copy", *copy(signal(3)))]) == [["3", "copy"]]


def test_many_copies_make_one_group(others):
    copies = [member(f"copy {n}", signal(1)[:, n * 500 :]) for n in range(3)]
    assert names([*others[:2], *copies]) == [["1", "copy 0", "copy 1", "copy 2"]]


@pytest.mark.parametrize(
    "shared",
    [
        pytest.param(lambda t: 300 * np.sin(2 * np.pi * 50 * t), id="mains"),
        pytest.param(lambda t: 200.0 * (t % 0.7 < 0.03), id="stimulus artefacts"),
        pytest.param(lambda t: 0 * t, id="nothing"),
    ],
)
def test_what_all_recordings_share_makes_no_duplicate(shared):
    data = [signal(subject) for subject in range(1, 7)]
    wave = shared(np.arange(data[0].shape[1]) / 256)
    assert names([member(str(n), x + wave) for n, x in enumerate(data)]) == []


@pytest.mark.parametrize(
    "data", [np.ones((2, 1)), np.full((2, 999), 7.0), np.full((2, 99), np.nan)]
)
def test_a_signal_without_peaks_has_an_empty_sketch(data):
    assert peaks(data, 256) == {"times": [], "heights": []}


@pytest.mark.parametrize(
    ("subject", "start", "expected"), [(1, 10.0, False), (1, 9.0, True), (2, 10.0, True)]
)
def test_a_file_may_be_listed_twice_for_separate_stretches(others, subject, start, expected):
    def listing(subject, start):
        source = SimpleNamespace(name="a.edf", dataset="d", subject=subject, session=str(start))
        metadata = pd.DataFrame({"start": [start], "stop": start + 10})
        return Member(source, SimpleNamespace(**vars(others[0].info), metadata=metadata))

    assert bool(group_duplicates([listing(1, 0.0), listing(subject, start)])) == expected


def test_a_run_warns_of_a_real_recording_cropped_and_saved_in_another_format(real_data, tmp_path):
    files = [real_data / "eegmat" / f"Subject0{n}_2.edf" for n in range(3)]
    raw = read_recording(files[1]).crop(13.3, 40).apply_function(lambda x: x * 0.5, picks="eeg")
    raw.save(tmp_path / "copy_raw.fif")
    table = pd.DataFrame({"file": [*files, "copy_raw.fif"], "subject": [1, 1, 2, 2]})
    table.assign(label=list("abba")).to_csv(tmp_path / "recordings.csv", index=False)
    study = {"paradigm": "windows", "pipelines": ["dummy"], "evaluation": "cross-subject"}
    padded, warning = run_study(study | {"dataset": tmp_path / "recordings.csv"}).info["warnings"]
    assert "The last seconds hold no signal" in padded
    assert "Subject01_2.edf (subject 1, session 0) and copy_raw.fif (subject 2" in warning
