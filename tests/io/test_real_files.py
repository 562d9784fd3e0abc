import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from emoframe import EmoframeError
from emoframe.io import inspect_recording, markers, read_recording

OPENBCI = [
    "openbci/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt",
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt",
]
BIDS = "bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"


@pytest.mark.parametrize(
    ("file", "device", "sfreq", "n_channels", "n_times", "n_events"),
    [
        ("ant-cnt/test_CA_208.cnt", None, 1000, 63, 4025, 0),
        ("bci2000/eeg1_1.dat", None, 160, 64, 19696, 30),
        (BIDS, None, 5000, 64, 10000, 1),
        ("brainvision/test.vhdr", None, 1000, 26, 7900, 13),
        ("emotiv-pro-csv/input.csv", "emotiv-epoc", 128, 14, 23, 0),
        ("enobio-easy/demo_recording.easy", "enobio-8", 500, 8, 5000, 3),
        (OPENBCI[0], "openbci-cyton", 250, 8, 22490, 0),
        ("xdf/clock_resets.xdf", None, 100, 8, 27815, 175),
        ("xdf/minimal.xdf", None, 10, 3, 9, 9),
        ("../eegmat/Subject00_1.edf", None, 500, 19, 91000, 0),
        ("../uci-erp/co2a0000364-epo.fif.gz", None, 256, 61, 15360, 60),
    ],
)
def test_samples(real_data, file, device, sfreq, n_channels, n_times, n_events):
    found = inspect_recording(real_data / "formats" / file)
    assert (found["device"], found["sfreq"], len(found["channels"])) == (device, sfreq, n_channels)
    assert (round(found["duration"] * sfreq), sum(found["events"].values())) == (n_times, n_events)


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
@pytest.mark.parametrize(
    ("file", "microvolts"),
    [
        ("emotiv-pro-csv/input.csv", [4674.22111, 4002.70088]),
        ("enobio-easy/demo_recording.easy", [-9.614, 10.165]),
        (OPENBCI[0], [61379.36, 49492.89]),
        ("xdf/minimal.xdf", [192, 255]),
    ],
)
def test_first_samples_are_those_in_the_file(real_data, file, microvolts):
    assert_allclose(
        read_recording(real_data / "formats" / file).get_data()[:2, 0] * 1e6, microvolts
    )


@pytest.mark.parametrize(
    "file", ["ant-cnt/test_CA_208.cnt", "brainvision/test.vhdr", "../eegmat/Subject00_1.edf"]
)
def test_samples_are_those_that_mne_reads(real_data, file):
    path = real_data / "formats" / file
    assert_array_equal(read_recording(path).get_data(), mne.io.read_raw(path).get_data())


def test_both_openbci_versions_give_the_same_eeg(real_data):
    old, new = (read_recording(real_data / "formats" / file) for file in OPENBCI)
    assert_array_equal(old.get_data(), new.get_data())


def test_bci2000_is_scaled_once(real_data):
    path = real_data / "formats/bci2000/eeg1_1.dat"
    data = read_recording(path).get_data() * 1e6
    assert 10 < np.median(data.std(axis=1)) < 100
    # The header's length, and its first offset and gain.
    assert data[0, 0] == pytest.approx((np.fromfile(path, "<i2", 1, offset=8110)[0] - 43) * 0.01617)
    theirs = mne.io.read_raw_bci2k(path, preload=True).get_data("eeg")
    assert_allclose(np.diag(np.corrcoef(data, theirs), 64), 1)


def test_mind_monitor_in_interval_mode_is_refused(real_data):
    with pytest.raises(EmoframeError, match=r"one row a second.*interval mode"):
        read_recording(real_data / "formats/mind-monitor/testmusemonitor.csv")


def test_muse_jitter_is_no_gap(real_data):
    files = sorted(real_data.glob("muse-n170/*/*/*.csv"))
    assert files
    for file in files:
        raw, table = read_recording(file), pd.read_csv(file)
        assert_allclose(raw.get_data().T * 1e6, table[["TP9", "AF7", "AF8", "TP10"]])
        expected = table["Marker0"][table["Marker0"] > 0].to_dict()
        assert {round(marker.onset * 256): marker.code for marker in markers(raw)} == expected


def test_a_dropout_in_a_jittery_recording_is_found(real_data, tmp_path):
    lines = min(real_data.glob("muse-n170/*/*/*.csv")).read_text().splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[:9001] + lines[9061:]))
    missing = np.flatnonzero(np.isnan(read_recording(tmp_path / "a.csv").get_data()[0]))
    assert (missing[0], len(missing)) == (9000, pytest.approx(60, abs=4))


@pytest.mark.parametrize(
    "file",
    [
        "ant-cnt/test_CA_208.cnt",
        "bci2000/eeg1_1.dat",
        "xdf/clock_resets.xdf",
        "../eegmat/Subject00_1.edf",
    ],
)
def test_half_a_file_is_refused(real_data, tmp_path, file):
    path = real_data / "formats" / file
    (tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(EmoframeError, match="is cut short"):
        read_recording(tmp_path / path.name)
