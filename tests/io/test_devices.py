from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emoframe
from emoframe import Device, EmoframeError, EmoframeWarning
from emoframe.io import channel_positions, make_raw, open_recording, read_recording, standard_name


def read_band(path):
    return make_raw(np.loadtxt(path, skiprows=1).T, ["af7", "af8"], 200.0)


def is_band(path):
    return path.read_text().startswith("BAND")


@pytest.fixture
def add(registry):
    def register(*devices):
        hook = emoframe.hookimpl(lambda: list(devices))
        registry.register(SimpleNamespace(emoframe_devices=hook), devices[0].name)

    return register


@pytest.fixture
def band(tmp_path):
    (tmp_path / "a.band").write_text("BAND\n1 2\n3 4\n")
    return tmp_path / "a.band"


@pytest.fixture
def fif(tmp_path):
    make_raw(np.arange(12.0).reshape(4, 3), ["Cz", "Pz", "O1", "O2"], 100.0).save(
        tmp_path / "a_raw.fif"
    )
    return tmp_path / "a_raw.fif"


def test_a_plugin_recognises_and_reads_its_own_files(add, band, fif):
    add(Device("my-band", reader=read_band, recognises=is_band))
    reading = open_recording(band)
    assert (reading.device, reading.raw.ch_names) == ("my-band", ["AF7", "AF8"])
    assert_allclose(reading.raw.get_data() * 1e6, [[1, 3], [2, 4]])
    assert open_recording(fif).format == open_recording(fif, device="my-band").format == "FIF"


def test_without_a_test_a_reader_must_be_named(add, band):
    add(Device("my-band", reader=read_band))
    with pytest.raises(EmoframeError):
        read_recording(band)
    assert read_recording(band, device="my-band").info["sfreq"] == 200


def test_two_claims_are_an_error(add, band):
    add(*(Device(name, reader=read_band, recognises=is_band) for name in ("one", "two")))
    with pytest.raises(EmoframeError, match="one, two all recognise"):
        read_recording(band)
    assert open_recording(band, device="two").device == "two"


def test_a_broken_test_stops_no_other_file(add, fif):
    add(Device("broken", reader=read_band, recognises="no_such_module:test"))
    with pytest.warns(EmoframeWarning, match="'broken' failed"):
        assert read_recording(fif).n_times == 3


@pytest.mark.parametrize(
    ("reader", "message"),
    [(lambda path: 1 / 0, "ZeroDivisionError"), (lambda path: [1], "must return an mne.io.Raw")],
)
def test_a_failing_reader_is_named(band, reader, message):
    with pytest.raises(EmoframeError, match=f"'mine'.*{message}"):
        read_recording(band, device=Device("mine", reader=reader))


def test_a_device_lends_its_rate_and_channels(tmp_path, fif):
    (tmp_path / "a.csv").write_text("1,2,3,4\n5,6,7,8\n")
    raw = read_recording(tmp_path / "a.csv", device="muse", unit="uV")
    assert (raw.ch_names, raw.info["sfreq"]) == (["TP9", "AF7", "AF8", "TP10"], 256)
    with pytest.raises(EmoframeError, match="said to be from muse, lacks the channel"):
        read_recording(fif, device="muse")


def test_names_choose_among_a_files_own_and_never_shuffle_them(fif):
    raw = read_recording(fif, ch_names=["o2", "CZ"])
    assert raw.get_channel_types() == ["eeg", "misc", "misc", "eeg"]
    with pytest.raises(EmoframeError, match=r"lacks the channel\(s\) Oz"):
        read_recording(fif, ch_names=["O1", "Oz", "Cz", "Pz"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": 128}, "states a rate of 100 Hz"),
        ({"sfreq": 0}, "above 0 Hz"),
        ({"unit": "ohm"}, "unit must be"),
        ({"ch_names": ["T3", "T7"]}, "different names"),
        ({"ch_names": ["F3"]}, "has 4 EEG channels"),
        ({"device": "mouse"}, "Did you mean 'muse'"),
    ],
)
def test_wrong_options(fif, options, message):
    with pytest.raises(EmoframeError, match=message):
        read_recording(fif, **options)


def test_every_devices_channels_are_standard_and_placed(registry):
    counts = {}
    for entry in registry.entries("device"):
        channels = list(entry.item.channels)
        assert [standard_name(name) for name in channels] == channels
        assert np.isfinite(channel_positions(channels)).all()
        counts[entry.item.name] = len(set(channels))
    expected = {"emotiv-epoc": 14, "emotiv-flex": 32, "stat-x10": 9, "stat-x24": 20, "helmate": 8}
    assert counts.items() >= expected.items()


def test_positions_are_those_of_the_whole_montage():
    raw = make_raw(np.zeros((3, 2)), ["EEG T3-LE", "cz", "temporal"], 100.0)
    whole = raw.copy().set_montage("colin27_1005", on_missing="ignore")
    assert (raw.ch_names, raw.get_channel_types()) == (["T7", "Cz", "temporal"], ["eeg"] * 3)
    for own, theirs in zip(raw.info["chs"], whole.info["chs"], strict=True):
        assert_allclose(own["loc"], theirs["loc"])
