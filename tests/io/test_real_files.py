import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from emoframe import EmoframeError
from emoframe.io import boundaries, files_of, inspect_recording, markers, read_recording
from emoframe.io.markers import runs
from emoframe.io.precut import original_times

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")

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


def found(real_data, pattern, **options):
    (file,) = (real_data / "formats").glob(pattern)
    return inspect_recording(file, **options)


def test_emotiv_markers_are_named_by_the_json_beside_them(real_data, tmp_path):
    (file,) = real_data.glob("formats/emotiv-pro-csv/demo*.csv")
    events = markers(read_recording(file))
    assert ([marker.name for marker in events], events[0].onset * 128) == (["sound-erp"] * 8, 12)
    assert [part.suffix for part in files_of(file)] == [".csv", ".json"]
    alone = inspect_recording(shutil.copy(file, tmp_path))
    assert alone["events"] == {"unnamed": 8}
    assert any("JSON" in text for text in alone["warnings"])


def test_late_packets_are_no_gaps_but_lost_ones_among_them_are(real_data, tmp_path):
    summary = found(real_data, "mind-monitor/late-packets.zip")
    assert (round(summary["duration"], 1), summary["warnings"]) == (105.2, [])
    assert summary["events"] == {"/muse/elements/blink": 59}
    table = pd.read_csv(summary["file"])
    table.drop(index=range(16000, 16512)).to_csv(tmp_path / "a.csv", index=False)
    missing = np.isnan(read_recording(tmp_path / "a.csv").get_data()[0])
    assert missing.sum() == pytest.approx(512, abs=30)


def test_emotivs_counter_shows_lost_packets(real_data):
    path = real_data / "formats/emotiv-edf/lost-packets.edf"
    data = read_recording(path).get_data("AF3")[0]
    starts, lengths = runs(np.isnan(data).astype(int))
    assert (np.rint(starts / 128).tolist(), lengths.tolist()) == ([142] * 3, [10, 3, 3])
    assert_array_equal(data[np.isfinite(data)], mne.io.read_raw(path).get_data("AF3")[0])


@pytest.mark.parametrize(
    ("pattern", "events"),
    [
        (
            "muse-lsl/three*.csv",
            {"1": 11, "2": 11, "3": 11, "4": 10, "Marker1/1": 43}
            | {"Marker2/45": 17, "Marker2/90": 6, "Marker2/135": 6},
        ),
        ("bdf/analog-trigger.bdf", {"signal_start": 1, "EEG-check#1": 1}),
        ("bdf/biosemi.bdf", {"1": 7, "2": 1, "4": 1}),
        ("eeglab/*.set", {"square": 80}),
    ],
)
def test_markers(real_data, pattern, events):
    summary = found(real_data, pattern)
    assert summary["events"] == events
    assert any("noise" in text for text in summary["warnings"]) == ("analog" in pattern)


def test_eeglabs_epochs_keep_their_times(real_data):
    raw = read_recording(real_data / "formats/eeglab/eeglab_data_epochs_ica.set")
    # The second stimulus came 695.3 ms after the first.
    times = original_times(raw, np.array([marker.event for marker in markers(raw)]))
    assert times[1] - times[0] == pytest.approx(0.6953, abs=1e-3)


def test_nihon_kohdens_other_inputs_and_time_stamps_are_left_out(real_data):
    summary = found(real_data, "nihon-kohden/*.edf")
    assert (len(summary["channels"]), sum(summary["events"].values())) == (27, 5)
    assert {"POL DC01", "POL $A1"} <= set(summary["other_channels"])


def test_ant_restarts_are_breaks(real_data, tmp_path):
    path = real_data / "formats/ant-cnt/start_stop.cnt"
    raw = read_recording(path)
    assert (boundaries(raw).tolist(), markers(raw)) == ([3.828, 7.656], [])
    alone = read_recording(shutil.copy(path, tmp_path))
    assert (boundaries(alone).tolist(), markers(alone)) == ([3.828, 7.656], [])
    # Without the list of segments, only the first one's events are known.
    shutil.copy(path.with_suffix(".evt"), tmp_path)
    assert boundaries(read_recording(shutil.copy(path, tmp_path))).tolist() == [3.824]


def test_neuroscan_samples_of_either_width(real_data, tmp_path):
    path = real_data / "formats/neuroscan/scan41_short.cnt"
    raw = read_recording(path)
    assert (raw.info["sfreq"], raw.n_times / 400) == (400, 7.675)
    assert np.median(raw.get_data("eeg").std(axis=1)) == pytest.approx(33e-6, rel=0.03)
    content, start, stop = path.read_bytes(), 900 + 75 * 128, 796420
    samples = np.frombuffer(content[start:stop], "<i2").astype("<i4").tobytes()
    header = content[:886] + (start + len(samples)).to_bytes(4, "little") + content[890:start]
    (tmp_path / "wide.cnt").write_bytes(header + samples + content[stop:])
    assert_array_equal(read_recording(tmp_path / "wide.cnt").get_data(), raw.get_data())


def test_a_wrong_unit_in_a_gdf_header_can_be_replaced(real_data, tmp_path):
    stated, given = (found(real_data, "openvibe/*.gdf", unit=unit) for unit in (None, "mV"))
    levels = [np.median(list(own["std_uv"].values())) for own in (stated, given)]
    assert levels == pytest.approx([0.0076, 7.6], rel=0.01)
    assert any("the file says uV" in text for text in given["warnings"])
    assert not any("cut short" in text for text in stated["warnings"])
    content = Path(stated["file"]).read_bytes()
    (tmp_path / "a.gdf").write_bytes(content[:2304].replace(b"uV\0", b"mV\0") + content[2304:])
    assert inspect_recording(tmp_path / "a.gdf")["std_uv"] == pytest.approx(given["std_uv"])


@pytest.mark.parametrize(
    ("pattern", "options", "sfreq", "shape", "first"),
    [
        ("openvibe/epoc.csv", {}, 128, (14, 640), 4091.79),
        ("neurosity/crown.csv", {}, 250, (8, 1500), 4809.268366),
        (
            "neurosity/crown.csv",
            {"columns": ["counter", *["eeg"] * 8, "marker", "time"], "sfreq": 250, "unit": "uV"},
            250,
            (8, 1500),
            4809.268366,
        ),
        ("unicorn/recorder.csv", {}, 250, (8, 2312), 361027.094),
        ("gameemo/*.csv", {"sfreq": 128, "unit": "uV"}, 128, (14, 3840), -13.5898),
    ],
)
def test_tables(real_data, pattern, options, sfreq, shape, first):
    raw = read_recording(next((real_data / "formats").glob(pattern)), **options)
    assert (raw.info["sfreq"], raw.get_data("eeg").shape) == (sfreq, shape)
    assert raw.get_data()[0, 0] * 1e6 == pytest.approx(first)
    # OpenViBE's file holds five epochs of a second, with time between them.
    assert boundaries(raw).tolist() == ([1, 2, 3, 4] if "openvibe" in pattern else [])


def test_a_matlab_array_takes_its_devices_rate_and_channels(real_data):
    (file,) = real_data.glob("formats/matlab/*.mat")
    raw = read_recording(file, device="emotiv-flex")
    assert (raw.info["sfreq"], raw.ch_names[:3]) == (128, ["Cz", "Fz", "Fp1"])
    assert_allclose(raw.get_data() * 1e6, loadmat(file)["Data"])


@pytest.mark.parametrize("n_lost", [24, 120])
def test_jitter_beside_a_gap_is_no_gap(real_data, tmp_path, n_lost):
    rows = (real_data / "formats/muse-lsl/three-marker-columns.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(rows[:3001] + rows[3001 + n_lost :]))
    missing = np.flatnonzero(np.isnan(read_recording(tmp_path / "a.csv").get_data()[0]))
    assert (missing[0], np.ptp(missing) + 1) == (3000, len(missing))
    assert len(missing) == pytest.approx(n_lost, abs=4)  # The timestamps' own jitter.


@pytest.mark.parametrize("name", ["TRIG", "STI 014", "Stim", "Trigger1", "Chin", "Snore", "Class"])
def test_triggers_and_other_sensors_are_not_eeg(real_data, tmp_path, name):
    content = bytearray((real_data / "eegmat/Subject00_2.edf").read_bytes())
    content[256:272] = name.encode().ljust(16)
    (tmp_path / "a.edf").write_bytes(content)
    summary = inspect_recording(tmp_path / "a.edf")
    assert (len(summary["channels"]), summary["events"]) == (18, {})
