import gzip
import struct

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from emoframe import EmoframeError, EmoframeWarning
from emoframe.io import files_of, make_raw, markers, open_recording, read_recording
from emoframe.io.markers import boundaries

NAMES = ["Fp1", "T7", "Cz"]
DATA = np.random.default_rng(0).integers(-500, 500, (3, 400)) / 10  # Microvolts, at 100 Hz.


def events(raw):
    return [(marker.name, round(marker.onset * raw.info["sfreq"])) for marker in markers(raw)]


def signals(unit="uV", scale=1, limit=100):
    rows = zip(["EEG FP1-REF", "EEG T3-REF", "Cz."], DATA, strict=True)
    return {name: (unit, row.reshape(4, -1) * scale, limit * scale) for name, row in rows}


def edf(folder, write):
    return write.edf(folder / "a.edf", signals(), starts=range(4), notes=[(1.5, "2")])


def bdf(folder, write):
    status = np.full(400, 0x11FF00)
    status[150:160] += 2
    extra = {"Status": ("Boolean", status.reshape(4, -1), 2**23 - 1)}
    return write.edf(folder / "a.bdf", signals() | extra, bdf=True)


def fif(folder, write, name="a_raw.fif"):
    raw = make_raw(DATA, NAMES, 100.0).set_annotations(mne.Annotations(1.5, 0, "2"))
    raw.save(folder / name)
    return folder / name


def fif_gz(folder, write):
    return fif(folder, write, "a_raw.fif.gz")


def gdf(folder, write):
    head = b"GDF 1.25" + b" " * 160 + b"2020010100000000" + struct.pack("<q", 1024) + bytes(44)
    head += struct.pack("<qIII", 4, 1, 1, 3)
    head += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 240 + b"uV      " * 3
    head += struct.pack("<6d6q", *[-100] * 3, *[100] * 3, *[-1000] * 3, *[1000] * 3) + b" " * 240
    head += struct.pack("<6I", *[100] * 3, *[3] * 3) + bytes(96)
    records = np.rint(DATA * 10).astype("<i2").reshape(3, 4, 100).transpose(1, 0, 2)
    table = struct.pack("<4BIIH", 1, 100, 0, 0, 1, 151, 2)
    (folder / "a.gdf").write_bytes(head + records.tobytes() + table)
    return folder / "a.gdf"


def brainvision(folder, write):
    channels = "".join(f"Ch{i + 1}={name},,0.1,µV\n" for i, name in enumerate(NAMES))
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=other.eeg\nMarkerFile=other.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=10000\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (folder / "other.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  2,151,1,0\n"
    )
    np.rint(DATA.T * 10).astype("<i2").tofile(folder / "other.eeg")
    return folder / "a.vhdr"


def eeglab(folder, write, **changes):
    def records(fields, rows):
        return np.array(rows, [(field, object) for field in fields])

    DATA.T.astype("<f4").tofile(folder / "other.fdt")
    content = {"data": "other.fdt", "srate": 100.0, "nbchan": 3, "pnts": 400, "trials": 1}
    content |= {"xmin": 0.0, "chanlocs": records(["labels"], [(name,) for name in NAMES])}
    content |= {"event": records(["type", "latency"], [("2", 151.0)])}
    changes = {k: records(*v) if isinstance(v, tuple) else v for k, v in changes.items()}
    savemat(folder / "a.set", {"EEG": content | changes}, appendmat=False)
    return folder / "a.set"


def neuroscan(folder, write):
    head = bytearray(900 + 75 * 3)
    head[:11] = b"Version 3.0"
    head[225:243] = b"01/01/20\0\x0000:00:00"
    struct.pack_into("<H4xH", head, 370, 3, 100)
    struct.pack_into("<i", head, 864, 400)
    struct.pack_into("<i", head, 886, len(head) + 2400)
    for i, name in enumerate(NAMES):
        struct.pack_into("<10s9x2f32xf8xf", head, 900 + 75 * i, name.encode(), i, i * i, 20.48, 1)
    table = struct.pack("<Bii", 1, 8, 0) + struct.pack("<HBBi", 2, 0, 0, len(head) + 151 * 6)
    (folder / "a.cnt").write_bytes(head + np.rint(DATA.T * 10).astype("<i2").tobytes() + table)
    return folder / "a.cnt"


def nedf(folder, write):
    montage = "".join(f"<Channel{i}>{name}</Channel{i}>" for i, name in enumerate(NAMES))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><EEGSamplingRate>100</EEGSamplingRate>"
        "<TotalNumberOfChannels>3</TotalNumberOfChannels><NumberOfRecordsOfEEG>400"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    counts = np.rint(DATA.T * 1e-6 * 6 * 8388607 / 2.4).astype(">i4", order="C")
    triggers = np.where(np.arange(400) == 150, 2, 0).astype(">i4").view("u1").reshape(400, 4)
    body = np.hstack([counts.view("u1").reshape(400, 3, 4)[..., 1:].reshape(400, 9), triggers])
    body = np.hstack([np.zeros((80, 6), "u1"), body.reshape(80, -1)])
    (folder / "a.nedf").write_bytes(head.encode().ljust(10240, b"\0") + body.tobytes())
    return folder / "a.nedf"


def bci2000(folder, write):
    text = (
        "BCI2000V= 1.1 HeaderLen= 0600 SourceCh= 3 StatevectorLen= 3 DataFormat= float32\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 16 0 0 1\r\n"
        "[ Parameter Definition ]\r\nSource:Signal%20Properties int SamplingRate= 100Hz\r\n"
        "Source list ChannelNames= 3 FP1 EEG%20T3 Cz % % % // names\r\n"
        "Source floatlist SourceChGain= 3 0.1 0.1muV 0.0001mV 0.003 % %\r\n"
        "Source floatlist SourceChOffset= { a b c } 10 10 10 0 % %\r\n"
    )
    states = np.where(np.arange(400) // 10 == 15, 0b101, 1).astype("<u4").view("u1").reshape(400, 4)
    signal = (DATA.T * 10 + 10).astype("<f4", order="C").view("u1")
    (folder / "a.dat").write_bytes(
        text.encode().ljust(600) + np.hstack([signal, states[:, :3]]).tobytes()
    )
    return folder / "a.dat"


def eeg_stream(name="amp", labels=NAMES, at=slice(None), unit="microvolts", scale=1):
    channels = [(label, "EEG", unit) for label in labels]
    return name, "EEG", 100, channels, (50 + np.arange(400) / 100)[at], DATA.T[at] * scale


def xdf(folder, write):
    motion = "motion", "Accelerometer", 50, None, [50, 50.02], [[1, 2], [3, 4]]
    return write.xdf(
        folder / "a.xdf", ("m", "Markers", 0, None, [51.5], [["2"]]), motion, eeg_stream()
    )


WRITERS = [edf, bdf, gdf, fif, fif_gz, brainvision, eeglab, neuroscan, nedf, bci2000, xdf]


@pytest.mark.parametrize("writer", WRITERS)
def test_signal_names_positions_and_marker(writer, write, tmp_path):
    path = writer(tmp_path, write)
    reading = open_recording(path)
    eeg = reading.raw.copy().pick("eeg")
    assert (eeg.ch_names, eeg.info["sfreq"], reading.losses) == (NAMES, 100, ())
    assert_allclose(eeg.get_data() * 1e6, DATA, atol=0.03)
    assert np.isfinite(list(eeg.get_montage().get_positions()["ch_pos"].values())).all()
    assert [(marker.code, marker.onset) for marker in markers(reading.raw)] == [(2, 1.5)]
    assert set(files_of(path)) == set(tmp_path.iterdir())


@pytest.mark.parametrize("writer", [w for w in WRITERS if w is not brainvision])
def test_the_content_decides_and_not_the_name(writer, write, tmp_path):
    path = writer(tmp_path, write).rename(tmp_path / "recording.csv")
    assert_allclose(read_recording(path).get_data("eeg") * 1e6, DATA, atol=0.03)


@pytest.mark.parametrize("share", [0, 0.02, 0.4501, 0.9003])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_file_cut_short_is_refused(writer, share, write, tmp_path):
    path = writer(tmp_path, write)
    data = max(files_of(path), key=lambda file: file.stat().st_size)
    data.write_bytes(data.read_bytes()[: int(data.stat().st_size * share) | bool(share)])
    with pytest.raises(EmoframeError, match=r"cut short|is empty"):
        read_recording(path)


def test_fif_cut_between_two_buffers_is_refused(write, tmp_path):
    path = fif(tmp_path, write)
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(struct.pack(">ii", 300, 4))])
    with pytest.raises(EmoframeError, match="cut short"):
        read_recording(path)


def test_brainvision_cut_between_two_samples_is_told_by_its_markers(write, tmp_path):
    path = brainvision(tmp_path, write)
    (tmp_path / "other.eeg").write_bytes((tmp_path / "other.eeg").read_bytes()[:600])
    with pytest.warns(EmoframeWarning, match="1 marker.*outside.*cut short"):
        read_recording(path)
    (tmp_path / "other.vmrk").unlink()
    with pytest.warns(EmoframeWarning, match="other.vmrk.* not found"):
        read_recording(path)
    (tmp_path / "other.eeg").unlink()
    with pytest.raises(EmoframeError, match=r"names the data file 'other\.eeg'"):
        read_recording(path)


def test_every_part_of_a_split_file_is_listed_and_needed(tmp_path):
    raw = make_raw(np.random.default_rng(0).normal(size=(3, 250_000)), NAMES, 1000.0)
    parts = raw.save(tmp_path / "a_raw.fif", split_size="2MB")
    assert len(parts) > 1
    assert files_of(parts[0]) == tuple(parts)
    assert read_recording(parts[0]).n_times == raw.n_times
    parts[-1].unlink()
    with pytest.raises(EmoframeError, match=f"{parts[-1].name}, is missing"):
        read_recording(parts[0])


def test_eeglab_epochs_lie_end_to_end(write, tmp_path):
    event = ["type", "latency", "epoch"], [("a", 51.0, 1), ("b", 251.0, 2)]
    epoch = ["event", "eventtype", "eventlatency"], [(1, "a", 0.0), (2, "b", 0.0)]
    changes = {"trials": 2, "pnts": 200, "xmin": -0.5, "xmax": 1.49}
    raw = read_recording(eeglab(tmp_path, write, event=event, epoch=epoch, **changes))
    assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert [(marker.name, marker.event) for marker in markers(raw)] == [("a", 0.5), ("b", 2.5)]
    assert boundaries(raw).tolist() == [2]


def test_emotiv_edf_keeps_its_other_channels_apart(write, tmp_path):
    data = write.noise(14, 256) + 4200
    marker = np.zeros(256)
    marker[[10, 200]] = 3, 1
    others = ["COUNTER", "INTERPOLATED", "RAW_CQ", "CQ_AF3", "GYROX", "SYNC", "FwBufferSize"]
    rows = dict.fromkeys(others, np.arange(256)) | dict(zip(write.EPOC, data, strict=True))
    content = {k: ("uV", x.reshape(2, -1), 16000) for k, x in (rows | {"MARKER": marker}).items()}
    reading = open_recording(write.edf(tmp_path / "a.edf", content))
    assert reading.raw.copy().pick("eeg").ch_names == write.EPOC
    assert_allclose(reading.raw.get_data("eeg") * 1e6, data, atol=0.25)
    assert (reading.device, events(reading.raw)) == ("emotiv-epoc", [("3", 10), ("1", 200)])


@pytest.mark.parametrize(
    ("unit", "scale", "given"),
    [("uv", 1, None), ("\xc2\xb5V", 1, None), ("nV", 1000, None), ("", 1, None), ("", 1e-3, "mV")],
)
def test_edf_units_that_mne_takes_for_volts(write, tmp_path, unit, scale, given):
    reading = open_recording(write.edf(tmp_path / "a.edf", signals(unit, scale)), unit=given)
    assert_allclose(reading.raw.get_data() * 1e6, DATA, atol=0.01)
    assert bool(reading.remarks) == (not unit and not given)


def test_a_faster_channel_does_not_resample_the_eeg(write, tmp_path):
    extra = {"ECG": ("mV", np.ones((4, 400)), 10), "SpO2": ("%", np.ones((4, 1)), 100)}
    raw = read_recording(write.edf(tmp_path / "a.edf", signals() | extra))
    assert raw.info["sfreq"] == 100
    assert_allclose(raw.get_data("eeg") * 1e6, DATA, atol=0.01)


def test_discontinuous_edf_keeps_its_times(write, tmp_path):
    notes = [(6.5, "caf\xe9"), (500.25, "late")]
    path = write.edf(tmp_path / "a.edf", signals(), starts=[0, 1, 6, 500], notes=notes)
    with pytest.warns(EmoframeWarning, match="1 long gap"):
        reading = open_recording(path)
    data = reading.raw.get_data() * 1e6
    assert np.isnan(data[:, 200:600]).all()
    assert_allclose(np.delete(data, slice(200, 600), axis=1), DATA, atol=0.01)
    assert (boundaries(reading.raw).tolist(), len(reading.losses)) == ([7], 1)
    assert events(reading.raw) == [("caf\xe9", 650), ("late", 725)]


def test_edf_that_was_never_stopped_loads_and_says_so(write, tmp_path):
    path = write.edf(tmp_path / "a.edf", signals(), n_records=-1)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.warns(EmoframeWarning, match="incomplete last record"):
        assert read_recording(path).n_times == 300


def test_xdf_dropout_markers_and_units(write, tmp_path):
    eeg = eeg_stream(at=np.r_[0:150, 180:400], unit="0", scale=1e-6)
    marks = "m", "Markers", 0, None, [10, 51, 53], [[1.0], [2.0], [3.0]]
    path = write.xdf(tmp_path / "a.xdf", eeg, marks)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.warns(EmoframeWarning, match="1 marker.* outside"):
        raw = read_recording(path)
    expected = np.where((np.arange(400) >= 150) & (np.arange(400) < 180), np.nan, DATA)
    assert_allclose(raw.get_data() * 1e6, expected)
    assert events(raw) == [("2", 100), ("3", 300)]


def test_xdf_with_two_eeg_streams_needs_a_choice(write, tmp_path):
    path = write.xdf(tmp_path / "a.xdf", eeg_stream(), eeg_stream("b", ["O1", "O2", "Oz"], scale=2))
    with pytest.raises(EmoframeError, match="several EEG streams: amp, b"):
        read_recording(path)
    assert_allclose(read_recording(path, ch_names=["O1", "O2", "Oz"]).get_data() * 1e6, 2 * DATA)


def test_xdf_without_its_footer_is_reported(write, tmp_path):
    with pytest.warns(EmoframeWarning, match="cut short"):
        read_recording(write.xdf(tmp_path / "a.xdf", eeg_stream(), footer=False))


def test_a_stim_channel_beside_annotations_adds_events_and_doubles_none(tmp_path):
    codes = np.zeros(400)
    codes[100:110], codes[110:120], codes[200], codes[300] = 5, 3, 7, 8
    info = mne.create_info([*NAMES, "STI 014"], 100.0, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack([DATA * 1e-6, codes]), info, first_samp=77)
    raw.set_annotations(mne.Annotations([0.5, 2, 3], 0, ["start", "face", "8"]))
    raw.save(tmp_path / "a_raw.fif")
    found = markers(read_recording(tmp_path / "a_raw.fif"))
    assert [(marker.name, marker.code, round(marker.onset, 2)) for marker in found] == [
        ("start", None, 0.5),
        ("5", 5, 1),
        ("3", 3, 1.1),
        ("face", 7, 2),
        ("8", 8, 3),
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not in a format"),
        ("a.csv", b"<html><body>Not found</body></html>", "no samples"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\nsize 5\n", "Git LFS"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "damaged"),
        ("a.pkl", b"\x80\x04\x95\x05\0\0\0\0\0\0\0K\x01.", "pickle.*never read"),
    ],
)
def test_files_of_the_wrong_kind(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(EmoframeError, match=f"{name}.*{message}"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("padding", [b"\0" * 6, b"\0junk!"])
def test_edf_fields_that_end_in_nul(write, tmp_path, padding):
    path = write.edf(tmp_path / "a.edf", signals("uV", 1))
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"uV" + padding))
    assert_allclose(read_recording(path).get_data() * 1e6, DATA, atol=0.01)


def test_an_inactive_projector_is_applied_to_neither_raw_nor_epochs(tmp_path):
    data = np.random.default_rng(0).normal(0, 1e-5, (3, 400))
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg"))
    raw.set_eeg_reference(projection=True).save(tmp_path / "a_raw.fif")
    mne.make_fixed_length_epochs(raw, 1, proj=False).save(tmp_path / "a-epo.fif")
    for file in tmp_path.iterdir():
        reading = open_recording(file)
        assert_allclose(reading.raw.get_data(), data, rtol=1e-6)
        assert "projector" in reading.remarks[0]


def test_trigger_channels_are_kept_apart_and_noise_is_none(tmp_path):
    rng, rows = np.random.default_rng(0), np.zeros((5, 2000))
    rows[0], rows[3] = rng.normal(0, 1e-5, 2000), rng.normal(900, 3, 2000)
    rows[1, 5::10], rows[2, 17], rows[4] = 1, 1, rng.normal(0, 0.6, 2000).round()
    info = mne.create_info(["Cz", "fast", "button", "light", "open"], 100, ["eeg"] + ["stim"] * 4)
    mne.io.RawArray(rows, info).save(tmp_path / "a_raw.fif")
    with pytest.warns(EmoframeWarning, match="(light|open) holds a signal or noise"):
        names = [name for name, _ in events(read_recording(tmp_path / "a_raw.fif"))]
    assert (len(names), names.count("1"), names.count("button/1")) == (201, 200, 1)
