import mne
import mne_bids
import numpy as np
import pytest

from emoframe import EmoframeError, EmoframeWarning
from emoframe.datasets import BIDS
from emoframe.paradigms import ERP, Affect, Windows

EVENTS = """\
onset\tduration\ttrial_type\tvalue\tValence\tstim_file
1.0\t2\tsad\t1\t1.5\ta.mp4
4.0\t2\tNA\t2.0\t4\tb.mp4
7.0\t2\tsad\t1\tn/a\tn/a
"""
CHANNELS = "name\ttype\nEEG T3\tEEG\nCz\tEEG\nFp1\tVEOG\n"


def add(root, name, events=EVENTS):
    """Write a recording of 10 s in which each sample holds its time, in microvolts."""
    levels = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*levels, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    data = np.tile(np.arange(1000) / 100, (3, 1)) * 1e-6
    raw = mne.io.RawArray(data, mne.create_info(["EEG T3", "Cz", "Fp1"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([5], [1], ["own"]))
    mne.export.export_raw(folder / f"{name}_eeg.vhdr", raw)
    (folder / f"{name}_channels.tsv").write_text(CHANNELS)
    if events is not None:
        data = events if isinstance(events, bytes) else events.encode()
        (folder / f"{name}_events.tsv").write_bytes(data)
    return folder


@pytest.fixture
def root(tmp_path):
    add(tmp_path / "films", "sub-01_task-film")
    return tmp_path / "films"


def starts(paradigm, dataset):
    X, labels, _ = paradigm.get_data(dataset)
    return list(zip(X[:, 0, 0].round(2).tolist(), labels, strict=True))


def test_labels_and_ratings_line_up_with_the_signal(root):
    dataset = BIDS(root, rating_scale=(1, 5))
    assert (dataset.code, dataset.subject_list) == ("films", ["01"])
    assert starts(Windows(2), dataset) == [(1, "sad"), (4, "NA"), (7, "sad")]
    assert starts(Affect(2), dataset) == [(1, "low"), (4, "high")]
    assert starts(Windows(2), BIDS(root, label="stim_file")) == [(1, "a.mp4"), (4, "b.mp4")]
    assert starts(Windows(5), BIDS(root, label="task")) == [(0, "film"), (5, "film")]
    raw = dataset.recordings("01")[0].read().raw
    assert dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)) == {
        "T7": "eeg",
        "Cz": "eeg",
        "Fp1": "eog",
    }


def test_events_name_types_or_values(root):
    dataset = BIDS(root, events={"b": 2}, duration=1)
    assert starts(Windows(1), dataset) == [(4, "b")]
    assert dataset.recordings("01")[0].read().skipped == {"marker 'sad' is not named in events": 2}
    both = BIDS(root, events={"a": "sad", "b": [2, 3]})
    assert starts(ERP(0, 0.5), both) == [(1, "a"), (4, "b"), (7, "a")]
    with pytest.raises(EmoframeError, match="'1' two labels"):
        starts(ERP(0, 0.5), BIDS(root, events={"a": 1, "b": 1}))


def test_rows_that_are_no_trials_are_counted(tmp_path):
    rows = "n/a\t1\ta\n-1\t1\ta\n12\t1\ta\n1\t1\ta\n3\t1\ta\n3.5\t0.1\tBAD_blink\n6\t1\tn/a\n"
    add(tmp_path, "sub-1_task-x", "onset\tduration\ttrial_type\n" + rows)
    _, labels, metadata = Windows(1).get_data(BIDS(tmp_path))
    assert (list(labels), list(metadata["subject"])) == (["a"], [1])
    assert metadata.attrs["dropped"] == {
        "event has no onset inside its recording": 3,
        "in a stretch marked bad": 1,
        "trial has no label": 1,
    }


def test_trial_numbers_count_within_their_run(tmp_path):
    for run in 1, 2:
        add(tmp_path, f"sub-1_task-x_run-{run}", "onset\ttrial_type\ttrial\n1\ta\t1\n2\ta\t1\n")
    metadata = ERP(0, 0.5).get_data(BIDS(tmp_path))[2]
    assert metadata.groupby("trial")["run"].agg(list).tolist() == [["0", "0"], ["1", "1"]]


def test_events_are_inherited_but_not_from_another_run(tmp_path):
    add(tmp_path, "sub-1_task-x", None)
    add(tmp_path, "sub-1_task-x_run-2", "onset\tduration\ttrial_type\n2\t1\tsecond\n")
    labels = [label for _, label in starts(Windows(1), BIDS(tmp_path))]
    assert labels == ["Comment/own", "second"]
    (tmp_path / "task-x_events.tsv").write_text("onset\tduration\ttrial_type\n3\t1\tshared\n")
    assert starts(Windows(1), BIDS(tmp_path)) == [(3, "shared"), (2, "second")]


def test_choice_and_order(tmp_path):
    for name in (
        "ses-post_task-a",
        "ses-pre_task-a_run-10",
        "ses-pre_task-a_run-2",
        "ses-pre_task-b",
    ):
        add(tmp_path, f"sub-02_{name}")
    add(tmp_path, "sub-10_ses-pre_task-a")

    def names(**options):
        found = BIDS(tmp_path, subjects=[2], **options).recordings("02")
        return [r.name.removeprefix("sub-02_ses-").removesuffix("_eeg.vhdr") for r in found]

    assert names(task="a", sessions=["ses-pre"]) == ["pre_task-a_run-2", "pre_task-a_run-10"]
    for session, files, day in ("post", ["a"], 2), ("pre", ["a_run-10", "a_run-2"], 1):
        rows = [
            f"eeg/sub-02_ses-{session}_task-{file}_eeg.vhdr\t2020-01-0{day}T0{hour}:00:00\n"
            for hour, file in enumerate(files)
        ]
        scans = tmp_path / "sub-02" / f"ses-{session}" / f"sub-02_ses-{session}_scans.tsv"
        scans.write_text("filename\tacq_time\n" + "".join(rows))
    assert names(task="a") == ["pre_task-a_run-10", "pre_task-a_run-2", "post_task-a"]
    with pytest.raises(EmoframeError, match=r"Unknown task 'c'. Known: a, b"):
        names(task="c")


def test_outer_and_inner_folders(root):
    add(root / "derivatives" / "clean", "sub-01_task-film")
    for path in root.parent, root / "sub-01":
        assert BIDS(path).data_path("01") == BIDS(root).data_path("01")
    add(root.parent / "other", "sub-01_task-film")
    with pytest.raises(EmoframeError, match="several BIDS data sets"):
        BIDS(root.parent)
    with pytest.raises(EmoframeError, match="holds no BIDS EEG recording"):
        BIDS(root / "sub-01" / "eeg")


def test_subjects_that_are_not_fetched(root):
    (folder := root / "sub-02" / "eeg").mkdir(parents=True)
    (folder / "sub-02_task-film_eeg.edf").symlink_to(root / "annex" / "absent")
    with pytest.warns(EmoframeWarning, match="subject 02 are links"):
        assert BIDS(root).subject_list == ["01"]
    with pytest.raises(EmoframeError, match="datalad get"):
        BIDS(root, subjects=["01", "02"])


def test_faulty_events_name_file_and_row(tmp_path):
    add(tmp_path, "sub-1_task-x", EVENTS.replace("4.0", "soon"))
    with pytest.raises(EmoframeError, match=r"events.tsv, row 3: the onset 'soon'"):
        starts(Windows(2), BIDS(tmp_path))
    add(tmp_path, "sub-2_task-x")
    with pytest.raises(EmoframeError, match=r"label column 'trialtype'. Did you mean 'trial_type'"):
        starts(Windows(2), BIDS(tmp_path, subjects=[2], label="trialtype"))


def test_events_saved_by_a_spreadsheet(tmp_path):
    text = EVENTS.replace("1.0", "1,25").replace("1.5", "1,5").replace(".0", "")
    add(tmp_path, "sub-1_task-x", text.replace("\n", "\r\n").encode("utf-16"))
    assert starts(Affect(2, threshold=3), BIDS(tmp_path)) == [(1.25, "low"), (4, "high")]


def test_the_real_sample_equals_mne_bids(real_data):
    root = real_data / "formats" / "bids"
    contents = BIDS(root).recordings("01")[0].read()
    scan = mne_bids.BIDSPath("01", "eeg", "rest", root=root, datatype="eeg")
    reference = mne_bids.read_raw_bids(scan)
    np.testing.assert_array_equal(
        contents.raw.get_data("eeg"),
        reference.get_data(mne.pick_types(reference.info, eeg=True, exclude=())),
    )
    assert list(contents.trials["label"]) == list(reference.annotations.description)
    assert list(contents.trials["onset"]) == list(reference.annotations.onset)


def test_a_class_named_bad_is_a_class_if_events_names_it(tmp_path):
    add(tmp_path, "sub-01_task-x", "onset\tduration\ttrial_type\n1\t2\tgood\n4\t2\tbad\n")
    dataset = BIDS(tmp_path, events={"positive": "good", "negative": "bad"})
    assert starts(Windows(2), dataset) == [(1, "positive"), (4, "negative")]
    with pytest.warns(EmoframeWarning, match="Stretches are marked bad"):
        assert starts(Windows(2), BIDS(tmp_path)) == [(1, "good")]


def test_events_named_in_another_case_are_read_with_a_warning(tmp_path):
    folder = add(tmp_path, "sub-01_task-Film")
    (folder / "sub-01_task-Film_events.tsv").rename(folder / "sub-01_task-film_events.tsv")
    with pytest.warns(EmoframeWarning, match="another letter case"):
        assert starts(Windows(2), BIDS(tmp_path)) == [(1, "sad"), (4, "NA"), (7, "sad")]


def test_onsets_have_a_decimal_point_and_rows_last_until_the_next(tmp_path):
    add(
        tmp_path,
        "sub-01_task-x",
        "onset\tduration\ttrial_type\tkeys\n1.250\t0\ta\t1,2\n6\tn/a\tb\t3\n",
    )
    assert starts(Windows(2), BIDS(tmp_path)) == [(1.25, "a"), (3.25, "a"), (6, "b"), (8, "b")]


def test_a_row_named_bad_with_no_duration_is_a_trial(tmp_path):
    add(tmp_path, "sub-01_task-x", "onset\tduration\ttrial_type\n5\t0\tgood\n7\tn/a\tbad\n")
    assert starts(Windows(2), BIDS(tmp_path)) == [(5, "good"), (7, "bad")]
