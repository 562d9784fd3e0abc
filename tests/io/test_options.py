"""What the user says of a file is applied or refused."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from emoframe import EmoframeError, EmoframeWarning
from emoframe.io import make_raw, markers, open_recording, read_recording

DATA = np.random.default_rng(0).normal(0, 20, (2, 600)).round(2)


def save(path, data):
    raw = make_raw(data, ["Fz", "Cz"], 100)
    raw.save(path) if path.suffix == ".fif" else mne.export.export_raw(path, raw)
    return path


@pytest.mark.parametrize(
    ("name", "stated", "given"),
    [("a_raw.fif", "V", "mV"), ("a.vhdr", "uV", "nV"), ("a.edf", "uV", "nV")],
)
def test_a_unit_replaces_a_wrong_one_but_not_a_plausible_one(tmp_path, name, stated, given):
    wrong = save(tmp_path / f"wrong-{name}", DATA * 1000)
    with pytest.warns(EmoframeWarning, match=f"read in {given}.*the file says {stated}"):
        assert_allclose(read_recording(wrong, unit=given).get_data() * 1e6, DATA, atol=0.01)
    right = save(tmp_path / name, DATA)
    assert open_recording(right, unit=stated).losses == ()
    with pytest.raises(EmoframeError, match=f"plausible.*`unit` is {given}"):
        read_recording(right, unit=given)


@pytest.mark.parametrize("option", [{"variable": "X"}, {"tmin": 0}, {"columns": ["Fz", "Cz"]}])
def test_another_formats_option_is_refused(tmp_path, option):
    with pytest.raises(EmoframeError, match=f"FIF, takes no `{next(iter(option))}`"):
        read_recording(save(tmp_path / "a_raw.fif", DATA), **option)


@pytest.mark.parametrize("header", [[], [[*"abcdefg"]]])
def test_columns_say_what_a_table_holds(write, tmp_path, header):
    rows = [[i / 100, 5, DATA[0, i], 6, DATA[1, i], 3 * (i == 400), 7] for i in range(600)]
    path = write.rows(tmp_path / "a.csv", header + rows[:200] + rows[250:])
    columns = ["time", "-", "left ear", "-", "t3", "marker", "-"]
    reading = open_recording(path, columns=columns, sfreq=100, unit="uV")
    assert (reading.raw.ch_names, reading.losses) == (["left ear", "T7"], ())
    expected = np.where(np.arange(600) // 50 == 4, np.nan, DATA)
    assert_allclose(reading.raw.get_data() * 1e6, expected)
    assert [(marker.name, marker.onset) for marker in markers(reading.raw)] == [("3", 4)]
    with pytest.raises(EmoframeError, match="has 7 columns, but `columns` names 6"):
        read_recording(path, columns=columns[1:], sfreq=100, unit="uV")
