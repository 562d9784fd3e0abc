import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from emoframe import EmoframeError, EmoframeWarning
from emoframe.io import files_of, markers, open_recording, read_recording
from emoframe.io.markers import boundaries
from emoframe.io.sheet import Sheet

DIALECTS = st.builds(
    lambda marks, **rest: dict(zip(("separator", "decimal", "quote"), marks, strict=True)) | rest,
    st.sampled_from(
        [
            (",", ".", ""),
            (", ", ".", ""),
            (";", ",", ""),
            (";", ".", ""),
            ("\t", ".", ""),
            ("\t", ",", ""),
            (",", ",", '"'),
        ]
    ),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
GIVEN = {"sfreq": 100, "unit": "uV"}


def events(raw):
    return {round(marker.onset * raw.info["sfreq"]): marker.code for marker in markers(raw)}


def read_lines(folder, *lines, **options):
    (folder / "a.csv").write_text("\n".join(lines) + "\n")
    return read_recording(folder / "a.csv", **GIVEN | options)


@settings(max_examples=25)
@given(
    dialect=DIALECTS,
    seed=st.integers(0, 2**16),
    n_times=st.integers(40, 160),
    marks=st.dictionaries(st.integers(0, 19).map(lambda i: 2 * i), st.integers(1, 255), max_size=4),
    title=st.booleans(),
    upper=st.booleans(),
    blanks=st.lists(st.integers(5, 45), max_size=2),
    suffix=st.sampled_from([".csv", ".TXT", ".edf", ""]),
)
def test_what_is_written_is_read_back(
    layout, write, tmp_path_factory, dialect, seed, n_times, marks, title, upper, blanks, suffix
):
    data = write.noise(len(layout.channels), n_times, seed)
    rows = layout.rows(data, np.arange(n_times), marks)
    if upper:
        rows[:4] = [
            [f"{cell.upper()} " for cell in row]
            if all(isinstance(c, str) and c for c in row)
            else row
            for row in rows[:4]
        ]
    for at in blanks:
        rows.insert(at, [])
    if title:
        rows = [["Séance 3"], [], *rows]
    path = write.rows(tmp_path_factory.mktemp("text") / f"a{suffix}", rows, **dialect)
    reading = open_recording(path, **layout.options)
    assert (reading.format, reading.losses) == (layout.name, ())
    assert (reading.raw.ch_names, reading.raw.info["sfreq"]) == (layout.channels, layout.sfreq)
    assert_allclose(reading.raw.get_data() * 1e6, data, atol=1e-8)
    assert events(reading.raw) == (marks if layout.has_markers else {})


def test_lost_samples_become_nan_and_later_markers_keep_their_time(layout, write, tmp_path):
    at = np.delete(np.arange(1500), slice(700, 800))
    data = write.noise(len(layout.channels), len(at))
    path = write.rows(tmp_path / "a.csv", layout.rows(data, at, {1000: 7}))
    raw = read_recording(path, **layout.options)
    missing = np.flatnonzero(np.isnan(raw.get_data()[0]))
    slack = 2 if "use" in layout.name or "Mind" in layout.name else 0  # Their clocks are coarse.
    assert missing[0] == 700
    assert len(missing) == pytest.approx(100, abs=slack)
    assert_allclose(np.delete(raw.get_data(), missing, axis=1) * 1e6, data, atol=1e-8)
    assert events(raw) == ({1000 + len(missing): 7} if layout.has_markers else {})


def test_a_file_cut_inside_a_row_is_reported(layout, write, tmp_path):
    data = write.noise(len(layout.channels), 200)
    path = write.rows(tmp_path / "a.csv", layout.rows(data, np.arange(200), {}))
    *lines, last = path.read_text().splitlines()
    path.write_text("\n".join([*lines, ",".join(last.split(",")[:3])[:-1]]) + "\0" * 50)
    with pytest.warns(EmoframeWarning, match="cut short") as caught:
        raw = read_recording(path, **layout.options)
    assert f"row {len(lines) + 1}" in str(caught[0].message)
    assert_allclose(raw.get_data() * 1e6, data[:, :-1], atol=1e-8)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda row: row[:2], "there are 2 cells"),
        (lambda row: row + row, "there are .. cells"),
        (
            lambda row: ["#DIV/0!" if 0 < i < 7 else x for i, x in enumerate(row)],
            "'#DIV/0!' in the",
        ),
    ],
)
def test_a_damaged_row_is_named(layout, write, tmp_path, fault, message):
    rows = layout.rows(write.noise(len(layout.channels), 200), np.arange(200), {})
    rows[149] = fault(rows[149])
    with pytest.raises(EmoframeError, match=f"a.csv, row 150: {message}"):
        read_recording(write.rows(tmp_path / "a.csv", rows), **layout.options)


def test_the_fast_and_the_careful_route_agree(layout, write, tmp_path, monkeypatch):
    rows = layout.rows(write.noise(len(layout.channels), 300), np.arange(300), {9: 1})
    path = write.rows(tmp_path / "a.csv", rows)
    fast = read_recording(path, **layout.options)
    monkeypatch.setattr(Sheet, "_count_if_regular", lambda *_: 0)
    careful = read_recording(path, **layout.options)
    assert_array_equal(fast.get_data(), careful.get_data())
    assert markers(fast) == markers(careful)


def test_a_long_pause_or_a_second_recording_is_a_break(write, tmp_path):
    data = write.noise(4, 3000)
    muse = write.layouts["muse-lsl CSV"].rows
    at = np.r_[0:1000, 100_000:101_000]
    rows = muse(data[:, :2000], at, {}) + muse(data[:, 2000:], np.arange(1000), {})
    with pytest.warns(EmoframeWarning, match="2 long gap"):
        raw = read_recording(write.rows(tmp_path / "a.csv", rows))
    assert_allclose(boundaries(raw) * 256, [1000, 2000])
    assert_allclose(raw.get_data() * 1e6, data)


@pytest.mark.parametrize(
    "spoil",
    [
        np.round,
        lambda t: np.full_like(t, 1.5e9),
        lambda t: np.where((t > t[900]) & (t < t[1100]), t[1100], t),
        lambda t: np.where(t == t[1500], 0, t),
        lambda t: t * 1000,
    ],
    ids=["rounded", "constant", "a late burst", "one stray", "milliseconds"],
)
def test_poor_timestamps_are_no_gaps(write, tmp_path, spoil):
    data = write.noise(4, 3000)
    header, *rows = write.layouts["muse-lsl CSV"].rows(data, np.arange(3000), {})
    times = spoil(1.5e9 + np.arange(3000) / 256)
    rows = [[time, *row[1:]] for time, row in zip(times, rows, strict=True)]
    reading = open_recording(write.rows(tmp_path / "a.csv", [header, *rows]))
    assert (reading.raw.info["sfreq"], reading.raw.n_times, reading.losses) == (256, 3000, ())


def test_timestamps_that_contradict_the_rate_are_refused(write, tmp_path):
    rows = write.layouts["plain CSV"].rows(write.noise(3, 600), np.arange(600), {})
    with pytest.raises(EmoframeError, match="about 200 Hz, not 128 Hz"):
        read_recording(write.rows(tmp_path / "a.csv", rows), sfreq=128, unit="mV")
    rows = write.layouts["muse-lsl CSV"].rows(write.noise(4, 600), np.arange(600) * 2, {})
    with pytest.raises(EmoframeError, match="give `sfreq`"):
        read_recording(write.rows(tmp_path / "a.csv", rows))
    assert read_recording(tmp_path / "a.csv", sfreq=128).info["sfreq"] == 128


def test_emotiv_pro_with_rows_of_other_streams_and_without_its_first_line(write, tmp_path):
    data = write.noise(14, 600)
    rows = write.layouts["EmotivPRO CSV"].rows(data, np.arange(600), {})
    rows.insert(12, [rows[12][0], *[""] * 17, 5, "", 0.3])
    for kept in (rows, rows[1:]):
        raw = read_recording(write.rows(tmp_path / "a.csv", kept))
        assert_allclose(raw.get_data() * 1e6, data)
        assert (raw.info["sfreq"], events(raw)) == (128, {10: 5})


def test_emotiv_pro_with_one_rate_and_an_interval_marker(tmp_path):
    lines = [
        "title:a, sampling rate:256, version:2.1,",
        "EEG.AF3,EEG.Pz,MarkerIndex,MarkerValueInt",
    ]
    lines += ["1,2,,", "1,2,1,22", "1,2,,", "1,2,-1,22"]
    raw = read_lines(tmp_path, *lines, sfreq=None, unit=None)
    assert (raw.info["sfreq"], [marker.name for marker in markers(raw)]) == (256, ["22", "22/end"])


def test_emotiv_pro_cut_inside_its_last_channel(write, tmp_path):
    rows = write.layouts["EmotivPRO CSV"].rows(write.noise(14, 50), np.arange(50), {})
    path = write.rows(tmp_path / "a.csv", [*rows[:-1], rows[-1][:17]])
    path.write_text(path.read_text()[:-2])
    with pytest.warns(EmoframeWarning, match="cut short"):
        assert read_recording(path).n_times == 49


def test_mind_monitor_keeps_a_missing_sample_apart_from_an_event(write, tmp_path):
    data = write.noise(4, 100)
    data[:, 50:52] = np.nan
    rows = write.layouts["Mind Monitor CSV"].rows(data, np.arange(100), {60: 1})
    raw = read_recording(write.rows(tmp_path / "a.csv", rows))
    assert_allclose(raw.get_data() * 1e6, data)
    assert events(raw) == {60: 1}


def test_enobio_takes_names_rate_and_length_from_its_info_file(write, tmp_path):
    rows = write.layouts["Enobio .easy"].rows(write.noise(8, 50), np.arange(50), {})
    path = write.rows(tmp_path / "a.easy", rows, "\t")
    with pytest.warns(EmoframeWarning, match=r"no \.info file"):
        assert read_recording(path).ch_names[0] == "EEG1"
    montage = "".join(f"\tChannel {i + 1}: {name}\n" for i, name in enumerate(write.EPOC[:8]))
    info = f"Number of records of EEG: 60\nEEG sampling rate: 500 Samples/second\n{montage}"
    (tmp_path / "a.info").write_text(info)
    with pytest.warns(EmoframeWarning, match="50 of the 60 samples"):
        assert read_recording(path).ch_names == write.EPOC[:8]
    assert files_of(path) == (path, tmp_path / "a.info")


@pytest.mark.parametrize("missing", ["sfreq", "unit"])
def test_a_plain_table_needs_its_rate_and_unit(tmp_path, missing):
    with pytest.raises(EmoframeError, match=f"does not state its \\w+ \\(`{missing}`[^`]*$"):
        read_lines(tmp_path, "Cz,Pz", "1,2", "3,4", **{missing: None})


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["Cz (mV),Pz [µV]", "0.001,2", "0.003,4"], {"unit": None}),
        (["t,Cz,Pz", "s,mV,uV", "0,0.001,2", "0.01,0.003,4"], {"unit": None}),
        ([",Cz,Pz,", "0,1,2,", "1,3,4,", ",,,"], {}),
        (["# Cz Pz", "  1.0e0   2", "  3   4"], {}),
        (["sep=;", "Cz;Pz", "1;2,0", "Cz;Pz", "3.0;4"], {}),
        (["Cz,Pz", "1,2", ",", "3,4"], {}),
        (["Cz,Pz,marker", "-,-,", "1,2,", "# a note, here", "3,4,"], {}),
        ([",0,1", "0,1,2", "1,3,4"], {"ch_names": ["Cz", "Pz"]}),
        (["1,2", "3,4"], {"ch_names": ["Cz", "Pz"]}),
        (["0.5,1,2,0", "0.51,3,4,0"], {"ch_names": ["time", "Cz", "Pz", "marker"]}),
        (["left,right", "1,2", "3,4"], {"ch_names": ["Cz", "Pz"]}),
        (["ch1,ch2,GyroX", "1,2,9", "3,4,9"], {"ch_names": ["Cz", "Pz"]}),
    ],
)
def test_plain_layouts(tmp_path, lines, options):
    raw = read_lines(tmp_path, *lines, **options)
    assert raw.ch_names == ["Cz", "Pz"]
    assert_allclose(raw.get_data() * 1e6, [[1, 3], [2, 4]])


def test_a_column_of_scores_does_not_pass_for_eeg(tmp_path):
    with pytest.warns(EmoframeWarning, match="valence are not taken as EEG"):
        raw = read_lines(tmp_path, "Cz,valence,HEOG,label", *["1,7,3,0"] * 3, *["1,2,3,bad"] * 2)
    assert raw.get_channel_types() == ["eeg", "eog"]
    found = [(marker.name, marker.onset, marker.duration) for marker in markers(raw)]
    assert found == [("0", 0, 0.03), ("bad", 0.03, 0.02)]


def test_a_file_cut_inside_its_last_cell_is_reported(tmp_path):
    (tmp_path / "a.csv").write_text("Cz,Pz\n" + "10.25,20.75\n" * 30 + "10.25,2")
    with pytest.warns(EmoframeWarning, match="cut short"):
        read_recording(tmp_path / "a.csv", **GIVEN)


def test_a_recording_may_start_with_a_long_stretch_of_nan(tmp_path):
    raw = read_lines(tmp_path, "Cz,Pz", *["NaN,NaN"] * 150, *["1,2"] * 50)
    assert np.isnan(raw.get_data()[0]).tolist() == [True] * 150 + [False] * 50


def test_missing_values_stay_nan(tmp_path):
    raw = read_lines(tmp_path, "Cz,Pz", "nan,", "1,2", ",", ",", "3,NA", "5,6")
    nan = np.nan
    assert_allclose(raw.get_data() * 1e6, [[nan, 1, nan, nan, 3, 5], [nan, 2, nan, nan, nan, 6]])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Cz,Pz", "1,5,2", "3,5,4"], "more cells than its header"),
        (["Cz,Pz,Oz", "1,5", "3,5"], "the header has more"),
        (["Cz,Cz", "1,2"], "two columns are named 'Cz'"),
        (["1,2", "3,4"], "no header"),
        (["name,age,height", "a,30,180"], "none of its columns"),
        (["Cz,Pz"], "no samples"),
        (["Cz,Pz", "#DIV/0!,1", "1,2", "3,4"], "row 2: '#DIV/0!' in the column Cz"),
        (["time,Cz,Pz", "0,1,2", "1,3,4", "Total,4,6"], "last row, 'Total', is no sample"),
    ],
)
def test_tables_that_are_no_recording(tmp_path, lines, message):
    with pytest.raises(EmoframeError, match=message):
        read_lines(tmp_path, *lines)


def test_openvibe_events_and_its_older_layout(write, tmp_path):
    data, ids = write.noise(2, 256), {10: "33024:32779", 200: "32780"}
    header = ["Time:128Hz", "Epoch", "O1", "O2", "Event Id", "Event Date", "Event Duration"]
    rows = [[i / 128, i // 32, *data[:, i], ids.get(i, ""), "", ""] for i in range(256)]
    raw = read_recording(write.rows(tmp_path / "a.csv", [header, *rows]))
    found = sorted((marker.code, marker.onset * 128) for marker in markers(raw))
    assert found == [(32779, 10), (32780, 200), (33024, 10)]
    rows = [[i / 128, *data[:, i], "" if i else 128] for i in range(256)]
    header = ["Time (s)", "O1", "O2", "Sampling Rate"]
    old = read_recording(write.rows(tmp_path / "b.csv", [header, *rows], ";"))
    for own in raw, old:
        assert (own.info["sfreq"], own.ch_names) == (128, ["O1", "O2"])
        assert_allclose(own.get_data() * 1e6, data)
