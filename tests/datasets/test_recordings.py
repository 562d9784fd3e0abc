import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from emoframe import EmoframeError, EmoframeWarning
from emoframe.datasets import Recordings
from emoframe.fingerprint import fingerprint
from emoframe.io import make_raw
from emoframe.paradigms import ERP, Affect, Windows


def ramp(sfreq=100.0, channels=("Cz", "Pz"), **notes):
    """Ten seconds in which each sample, in microvolts, is its time."""
    raw = make_raw(np.tile(np.arange(10 * sfreq) / sfreq, (len(channels), 1)), channels, sfreq)
    return raw.set_annotations(mne.Annotations(list(notes.values()), 0, list(notes)))


@pytest.fixture
def dataset(manifest):
    def make(*lines, raws=None, **options):
        raws = raws or {"a.fif": ramp(), "b.fif": ramp()}
        return Recordings(manifest(raws, *lines), **options)

    return make


def trials(dataset, *columns):
    found = (r.read().trials for s in dataset.subject_list for r in dataset.recordings(s))
    return pd.concat(found)[list(columns)].to_numpy().tolist()


def test_rows_are_trials_in_sessions_and_runs(dataset):
    data = dataset(
        "file,subject,session,label,onset,duration,trial",
        "a.fif,1,pre,sad,1,2,x",
        "b.fif,1,post,glad,4.5,1,",
        "a.fif,1,pre,sad,6,1,x",
    )
    X, labels, metadata = Windows(1).get_data(data)
    assert_allclose(X[:, 0, 0], [1, 2, 6, 4.5])
    assert labels.tolist() == ["sad", "sad", "sad", "glad"]
    assert metadata["session"].tolist() == ["pre"] * 3 + ["post"]
    assert metadata["trial"].factorize()[0].tolist() == [0, 0, 0, 1]
    assert (data.subject_list, data.n_sessions, data.event_id) == ([1], 2, {"glad": 1, "sad": 2})


def test_a_row_without_duration_lasts_until_the_next(dataset):
    lines = "file,subject,label,Onset (s)", "a.fif,1,b,6", "a.fif,1,a,1", "b.fif,1,a,2"
    assert trials(dataset(*lines), "onset", "duration") == [[6, 4], [1, 5], [2, 8]]
    assert trials(dataset(*lines, duration=3), "duration") == [[3]] * 3


def test_names_stay_as_they_were_typed(dataset):
    data = dataset("file,subject,label", "a.fif,01,NA", "a.fif,02,no", "b.fif,10,1")
    assert data.subject_list == ["01", "02", "10"]
    assert trials(data, "label") == [["NA"], ["no"], ["1"]]
    data = dataset("file,subject,session,label", "a.fif,1.0,2.0,1.0", "b.fif,2,1,2.5")
    assert (data.subject_list, data.recordings(1)[0].session) == ([1, 2], "2")
    assert data.labels == ["1.0", "2.5"]


def test_ratings_with_decimal_commas(dataset):
    data = dataset(
        "file;subject;onset;duration;valence;notes",
        "a.fif;1;0,5;1;5,5;tired, but fine",
        "a.fif;1;2;1;4,5;",
        "a.fif;1;4;1;n/a;",
    )
    X, labels, metadata = Affect(1).get_data(data)
    assert (X[:, 0, 0].round(6).tolist(), labels.tolist()) == ([0.5, 2], ["high", "low"])
    assert sum(metadata.attrs["dropped"].values()) == 1


def test_a_rating_of_the_users_own_covers_the_file(dataset):
    data = dataset("file,subject,stress", "a.fif,1,8", "b.fif,1,2")
    assert Affect(5, target="stress").get_data(data)[1].tolist() == ["high", "high", "low", "low"]


def test_markers_are_the_events_whatever_else_is_listed(dataset):
    raws = {"a.fif": ramp(**{"1": 1, "Stimulus/S  2": 3, "3": 5, "blink": 7, "BAD_x": 8})}
    lines = "file,subject,age,duration,event,notes", "a.fif,1,31,10,visit,ok"
    data = dataset(*lines, raws=raws, events={"house": 1, "face": [2, 3]})
    X, labels, metadata = ERP(0, 0.5).get_data(data)
    assert (X[:, 0, 0].round(6).tolist(), labels.tolist()) == ([1, 3, 5], ["house", "face", "face"])
    assert metadata.attrs["dropped"] == {"marker 'blink' is not named in events": 1}
    assert len(trials(dataset(*lines, raws=raws), "label")) == 4


def test_a_files_rating_goes_with_its_markers(dataset):
    lines = "file,subject,valence", "a.fif,1,8"
    data = dataset(*lines, raws={"a.fif": ramp(clip=2)}, events={"clip": "clip"}, duration=2)
    X, labels, _ = Affect(1).get_data(data)
    assert (X[:, 0, 0].round(6).tolist(), labels.tolist()) == ([2, 3], ["high", "high"])


def test_an_epochs_file_keeps_its_time_zero_and_its_names(dataset):
    events = np.array([[200, 0, 1], [600, 0, 2]])
    epochs = mne.Epochs(ramp(), events, {"good": 1, "bad": 2}, -0.2, 0.5, baseline=None)
    data = dataset("file,subject", "a-epo.fif.gz,1", raws={"a-epo.fif.gz": epochs})
    X, labels, _ = ERP(-0.1, 0.5).get_data(data)
    assert_allclose(X[:, 0, 0], [1.9, 5.9])
    assert labels.tolist() == ["good", "bad"]


def test_plain_csv_takes_the_options_and_its_losses_are_counted(dataset, tmp_path):
    rows = [f"{i / 100},{'' if 250 <= i < 260 else i}" for i in range(500)]
    (tmp_path / "a.csv").write_text("\n".join(["left,right", *rows, "5"]))
    options = {"sfreq": 100, "unit": "mV", "ch_names": ["C3", "C4"]}
    data = dataset("file,subject,label", "a.csv,1,x", **options)
    with pytest.warns(EmoframeWarning, match="cut short"):
        X, _, metadata = Windows(1).get_data(data)
    assert_allclose(X[:, 0, 0], [0, 1000, 3000, 4000])
    dropped = " ".join(metadata.attrs["dropped"])
    assert "a.csv: it is cut short" in dropped
    assert "missing samples" in dropped


def test_paths_as_windows_and_macos_write_them(dataset, tmp_path):
    (tmp_path / "Jose\u0301").mkdir()
    data = dataset("file,subject,label", ".\\josé\\A.FIF,1,x", raws={"Jose\u0301/a.fif": ramp()})
    assert data.data_path(1) == [str(tmp_path / "Jose\u0301" / "a.fif")]


def test_a_repeated_row_is_counted_once(dataset):
    with pytest.warns(EmoframeWarning, match="row 4 repeats"):
        data = dataset(*["file,subject,label", "a.fif,1,x"] * 2)
    X, _, metadata = Windows(5).get_data(data)
    assert (len(X), metadata.attrs["dropped"]) == (2, {"manifest row repeats an earlier one": 1})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["file,subject,lable", "a.fif,1,x"], "'lable' is not used as 'label'"),
        (["file,subject,onset,end", "a.fif,1,0,5"], "'end' is not used as 'duration'"),
        (["file,subject", "a.fif,01", "b.fif,1"], "'1' is spelt '01' above. They are taken as two"),
    ],
)
def test_doubts_are_warned_of(dataset, lines, message):
    with pytest.warns(EmoframeWarning, match=message):
        dataset(*lines)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["file,subject"], "lists no recording"),
        (["file,subject", "a.fif,1", "b.fif,"], "row 3: the subject is empty"),
        (["file,subject,session", "a.fif,1,1", "b.fif,1,"], "row 3: the session is empty"),
        (["file,subject", "c.fif,1"], "row 2: the file .*c.fif does not exist"),
        (["file,subject", "a.fif,S1", "b.fif,s1"], "row 3: the subject 's1' is spelt 'S1' above"),
        (["file,subject,label", "a.fif,1,sad", "b.fif,1,Sad."], "row 3: the label 'Sad.' is spelt"),
        (["file,subject,label", "a.fif,1,x", "a.fif,1,y"], "row 3: the same stretch .* row 2"),
        (["file,subject,onset", "a.fif,1,0", "a.fif,1,"], "row 3: the onset is empty"),
        (["file,subject,onset", "a.fif,1,1:30"], "row 2: the onset '1:30' is not a number"),
        (["file,subject,duration", "a.fif,1,-1"], "row 2: duration must be"),
        (["file,subject,onset (ms)", "a.fif,1,500"], "must be in seconds"),
        (["file,subject,valence", "a.fif,1,7", "b.fif,1,7?"], "row 3: the valence '7.' is not"),
    ],
)
def test_faults_name_their_row(dataset, lines, message):
    with pytest.raises(EmoframeError, match=rf"recordings\.csv.*{message}"):
        dataset(*lines)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": {"a": 1}}, "has labels, and `events`"),
        ({"events": {"a": 1, "b": [1, 2]}}, "two labels"),
        ({"duration": 0}, "above 0 seconds"),
        ({"unit": "ohm"}, "unit must be"),
        ({"device": "mouse"}, "Unknown device"),
        ({"subjects": [2]}, "no subject 2"),
    ],
)
def test_wrong_options_fail_before_any_reading(dataset, options, message):
    with pytest.raises(EmoframeError, match=message):
        dataset("file,subject,label", "a.fif,1,x", **options)


def test_a_trial_past_the_end(dataset):
    data = dataset("file,subject,label,onset,duration", "a.fif,1,x,0,10", "a.fif,1,y,8,3")
    with pytest.raises(EmoframeError, match=r"row 3: the trial from 8 s to 11 s .* lasts 10 s"):
        Windows(1).get_data(data)


@pytest.mark.parametrize(
    ("other", "remedy"),
    [(ramp(sfreq=128.0), {"resample": 64}), (ramp(channels=["Cz", "Oz"]), {"channels": ["Cz"]})],
)
def test_mixed_rates_and_montages_need_a_decision(dataset, other, remedy):
    lines = "file,subject,label", "a.fif,1,x", "b.fif,2,y"
    data = dataset(*lines, raws={"a.fif": ramp(), "b.fif": other})
    with pytest.raises(EmoframeError, match=rf"b\.fif.*{next(iter(remedy))}"):
        Windows(5).get_data(data)
    assert len(Windows(5, **remedy).get_data(data)[0]) == 4


def test_the_options_decide_reuse(dataset):
    def key(**options):
        return fingerprint(dataset("file,subject", "a.fif,1", **options).recordings(1)[0].read)

    assert len({key(), key(unit="V"), key(device="muse"), key(ch_names=["Cz"])}) == 4


def test_real_manifests(real_data):
    muse = Recordings(real_data / "muse-n170/recordings.csv", events={"house": 1, "face": 2})
    first = muse.recordings(1)[0]
    counts = pd.read_csv(first.files[0])["Marker0"].value_counts()
    assert first.read().trials["label"].value_counts().to_dict() == {
        "house": counts[1],
        "face": counts[2],
    }
    X, labels, _ = Windows(2).get_data(Recordings(real_data / "eegmat/recordings.csv"), [1])
    assert (X.shape, labels[0], labels[-1]) == ((60, 19, 1000), "rest", "arithmetic")


def test_a_run_says_each_kind_of_fault_once_and_again_from_its_cache(manifest, tmp_path, cli):
    raws = {}
    for subject in range(4):
        data = np.random.default_rng(subject).normal(0, 10, (3, 1600)) * (
            1e6 if subject == 3 else 1
        )
        data[subject % 3] *= subject > 1
        raws[f"s{subject}_raw.fif"] = make_raw(data, ["Fz", "Cz", "Pz"], 100).set_annotations(
            mne.Annotations([0, 4, 8, 12], 0, [*"abba"])
        )
    path = manifest(raws, "file,subject", *(f"{name},{name[1]}" for name in raws))
    with pytest.warns(EmoframeWarning) as caught:
        Windows(2).get_data(Recordings(path))
    flat, large = (str(warning.message) for warning in caught)
    assert flat == "Some channels are flat. Recordings: s0_raw.fif, s1_raw.fif."
    assert "microvolts are saved as volts" in large
    assert large.endswith("Recordings: s3_raw.fif.")
    (study := tmp_path / "study.yaml").write_text(
        "dataset: recordings.csv\nparadigm: windows\npipelines: [dummy]\nevaluation: cross-subject"
    )
    for _ in range(2):
        told = " ".join(cli("run", study, "--out", tmp_path / "out").stderr.split())
        assert (told.count("channels are flat"), told.count("saved as volts")) == (1, 1)
