import numpy as np
import pandas as pd
import pytest

from emoframe import EmoframeWarning
from emoframe.datasets import Recordings, Simulated
from emoframe.datasets.bids_events import read_events
from emoframe.io import make_raw
from emoframe.paradigms import ERP, TrialParadigm, Windows
from emoframe.signal import EpochSet

HEADER = "file,subject,label,onset,duration,trial,stimulus"


def noise():
    return make_raw(np.random.default_rng(0).normal(0, 10, (2, 2000)), ["Fz", "Cz"], 100.0)


class Outside(TrialParadigm):
    def cut(self, signal, trials):
        return EpochSet.cut(signal, trials[["label", "trial", "onset"]][::-1], 50)


@pytest.mark.parametrize(
    ("paradigm", "expected"),
    [
        (Windows(1), ["1", "1", "2", "2", "", "1"]),
        (ERP(-0.5, 4), ["1", "2", "", "1"]),
        (Outside(), ["1", "", "2", "1"]),
    ],
)
def test_each_epoch_has_its_rows_stimulus(manifest, paradigm, expected):
    rows = ("x,1.004,2,t,1", "x,3.004,2,t,2.0", "y,6,1,,", "y,8,1,,1.0")
    path = manifest({"a.fif": noise()}, HEADER, *(f"a.fif,1,{row}" for row in rows))
    assert paradigm.get_data(Recordings(path))[2]["stimulus"].tolist() == expected


def test_a_recording_that_names_none_has_no_column(manifest):
    rows = ("a.fif,1,x,1,1,,", "a.fif,2,x,1,1,,film")
    dataset = Recordings(manifest({"a.fif": noise()}, HEADER, *rows))
    assert "stimulus" not in Windows(1).epochs([(0, dataset.recordings(1)[0])]).metadata
    assert Windows(1).get_data(dataset)[2]["stimulus"].tolist() == ["", "film"]


def test_two_spellings_are_refused(manifest):
    path = manifest({"a.fif": noise()}, HEADER, "a.fif,1,x,1,1,,Film", "a.fif,1,x,3,1,,film")
    with pytest.warns(EmoframeWarning, match="stimulus 'film' is taken to be 'Film'"):
        Recordings(path)


def test_an_average_of_several_stimuli_has_none(manifest):
    rows = ("x,1,1,,p", "y,3,1,,q", "x,5,1,,p", "y,7,1,,r")
    path = manifest({"a.fif": noise()}, HEADER, *(f"a.fif,1,{row}" for row in rows))
    _, y, meta = ERP(average=True).get_data(Recordings(path))
    assert dict(zip(y, meta["stimulus"], strict=True)) == {"x": "p", "y": ""}


def test_a_datasets_numbers_become_text():
    class Numbered(Simulated):
        def schedule(self, rng):
            return super().schedule(rng).assign(stimulus=[1.0, np.nan, 2.5, 10.0])

    meta = ERP().get_data(Numbered(n_subjects=1, n_trials=4))[2]
    assert meta["stimulus"].tolist() == ["1", "", "2.5", "10"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"stim_file": ["a.png", "n/a"]}, ["a.png", ""]),
        ({"stim_file": ["a.png", "b.png"], "stimulus": ["1", "1.0"]}, ["1", "1"]),
    ],
)
def test_bids_names_stimuli(tmp_path, columns, expected):
    file = tmp_path / "events.tsv"
    pd.DataFrame({"onset": [1, 2], "trial_type": "x"} | columns).to_csv(file, sep="\t", index=False)
    assert read_events(noise(), file, None, None, None).trials["stimulus"].tolist() == expected
