import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emoframe.datasets import Recordings
from emoframe.errors import EmoframeError
from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.io import make_raw
from emoframe.signal import Conditioning
from emoframe_spuler2015.paradigms import AsynchronousErrP, SynchronousErrP
from emoframe_spuler2015.simulation import SimulatedErrors


def cut(paradigm, manifest, **options):
    X, labels, metadata = paradigm.get_data(Recordings(manifest, **options))
    np.testing.assert_allclose(X[:, 0, 0], metadata["onset"] + paradigm.tmin, atol=1e-6)
    return metadata.assign(label=labels), metadata.attrs["dropped"]


def pairs(table):
    return list(zip(table["label"], table["onset"], strict=True))


@pytest.mark.parametrize("markers", [False, True])
def test_sync_cuts_each_error_and_the_middle_of_each_long_gap(clock, markers):
    manifest = clock([("oops", 12), ("oops", 4), ("crash", 15.5), ("oops", 19.5)], markers=markers)
    table, dropped = cut(SynchronousErrP(), manifest)
    assert pairs(table) == [
        ("oops", 4),
        ("none", 8),
        ("oops", 12),
        ("crash", 15.5),
        ("none", 17.5),
        ("oops", 19.5),
    ]
    assert table["trial"].is_unique
    assert dropped == {"gap between errors is shorter than 3 s": 1}


@pytest.mark.parametrize("markers", [False, True])
def test_a_gap_starts_when_every_earlier_error_has_ended(clock, markers):
    manifest = clock([("long", 2, 9), ("short", 4, 0.1), ("short", 16, 0.1)], markers=markers)
    assert ("none", 13) in pairs(cut(SynchronousErrP(), manifest)[0])


def test_an_error_left_out_by_events_does_not_pass_for_no_error(clock):
    manifest = clock([("a", 4), ("b", 7), ("a", 10), ("a", 20)])
    table, dropped = cut(SynchronousErrP(events=["a", "none"]), manifest)
    assert pairs(table) == [("a", 4), ("a", 10), ("none", 15), ("a", 20)]
    assert dropped["epoch labelled 'b', which is not among the paradigm's events"] == 1
    windows = cut(AsynchronousErrP(events=["a", "none"]), manifest)[0]
    assert not windows.query("6 < onset < 8")["trainable"].any()


@pytest.mark.parametrize(("name", "options"), [("Correct", {}), ("hit", {"correct": "hit"})])
def test_correct_events_replace_the_gaps_and_are_background_to_the_detector(clock, name, options):
    manifest = clock([("miss", 4), (name, 10), ("miss", 20)])
    table = cut(SynchronousErrP(**options), manifest)[0]
    assert pairs(table) == [("miss", 4), (name, 10), ("miss", 20)]
    windows = cut(AsynchronousErrP(**options), manifest)[0].query("9 < onset < 11")
    assert set(windows["label"]) == {"none"}
    assert windows["trainable"].all()


def test_other_markers_are_counted_and_ignored(clock):
    manifest = clock([("7", 4), ("9", 6), ("7", 12)], markers=True)
    table, dropped = cut(SynchronousErrP(errors=["7"]), manifest)
    assert pairs(table) == [("7", 4), ("none", 8), ("7", 12)]
    assert dropped == {"event labelled '9', which is not among the paradigm's errors": 1}
    named = cut(SynchronousErrP(), manifest, events={"slip": 7})[0]
    assert pairs(named) == [("slip", 4), ("none", 8), ("slip", 12)]


def test_an_epoch_that_starts_before_the_onset_is_still_centred_in_its_gap(clock):
    table = cut(SynchronousErrP(-0.5, 1.0), clock([("e", 4), ("e", 12)]))[0]
    assert pairs(table)[1] == ("none", 8.25)


@pytest.mark.parametrize("markers", [False, True])
def test_async_labels_windows_by_onset_and_trains_on_the_clear_ones(clock, markers):
    table, dropped = cut(AsynchronousErrP(), clock([("e", 4, 2), ("f", 12, 0.1)], markers=markers))
    np.testing.assert_allclose(table["onset"], np.arange(39 * 16 + 1) / 16)
    errors = table[table["label"] != "none"]
    assert pairs(errors) == [("e", 3.9375), ("e", 4), ("f", 11.9375), ("f", 12)]
    touching = table["onset"].between(3, 6, "neither") | table["onset"].between(11, 13, "neither")
    assert table["trainable"].equals(~touching | (table["label"] != "none"))
    assert table.groupby("trial")["onset"].max().tolist() == [8, 39]
    assert not dropped


def test_recordings_without_errors_are_background_and_separate_trials(clock):
    manifest = clock([("e", 4)], markers=True)
    rest = make_raw(np.ones((2, 512)), ["FCz", "Cz"], 128.0)
    rest.save(manifest.with_name("a_raw.fif"))
    rest.save(manifest.with_name("b_raw.fif"))
    manifest.write_text("file,subject\nclock_raw.fif,1\na_raw.fif,1\nb_raw.fif,1\n")
    _, labels, metadata = AsynchronousErrP().get_data(Recordings(manifest, events={"e": "e"}))
    assert metadata.groupby("run")["trial"].nunique().tolist() == [1, 1, 1]
    assert metadata["trial"].nunique() == 3
    assert set(labels[metadata["run"] != "0"]) == {"none"}


@given(
    st.lists(st.integers(0, 1999), min_size=1, max_size=12, unique=True),
    st.sampled_from([0.0625, 0.1, 0.5]),
)
def test_every_error_has_a_window_or_is_counted_and_clear_windows_touch_none(samples, step):
    raw = mne.io.RawArray(np.zeros((1, 2000)), mne.create_info(["Cz"], 100.0, "eeg"))
    onsets = np.array(samples) / 100
    trials = pd.DataFrame(
        {"label": "e", "trial": list(map(str, samples)), "onset": onsets, "duration": 0.0}
    )
    epochs = AsynchronousErrP(step=step).cut(Conditioning().apply(raw), trials)
    errors = epochs.metadata.query("label == 'e'")
    lead = errors["trial"].astype(int) / 100 - errors["onset"]
    assert lead.between(-0.0051, max(step, 0.125) + 0.0051).all()
    missed = epochs.dropped["error has no window: too near the end or another error"]
    assert errors["trial"].nunique() + missed == len(samples)
    clear = epochs.metadata.query("label == 'none' and trainable")["onset"].to_numpy()
    assert (np.abs(np.subtract.outer(clear, onsets)) > 0.99).all()


@pytest.mark.parametrize("paradigm", [SynchronousErrP(), AsynchronousErrP()])
def test_no_training_window_shares_a_sample_with_a_test_window(paradigm):
    # Noise never repeats, so a value on both sides is a shared sample.
    dataset = SimulatedErrors(n_subjects=1, minutes=3, sfreq=64, channels=["FCz"])
    evaluation = WithinSubjectEvaluation(paradigm, [dataset], split="chronological", folds=10)
    folds = list(evaluation.iter_folds())
    assert not any(np.isin(np.unique(f.X_test), np.unique(f.X_train)).any() for f in folds)
    tested = pd.concat([fold.metadata for fold in folds])["onset"]
    assert tested.tolist() == paradigm.get_data(dataset)[2]["onset"].tolist()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SynchronousErrP(gap=0.5), "gap must hold an epoch of 1 s"),
        (lambda: SynchronousErrP(errors=["a"], correct="a"), "'a' stands for no error"),
        (lambda: AsynchronousErrP(errors=[]), "at least one label"),
        (lambda: AsynchronousErrP(step=0), "step must be above 0"),
        (lambda: AsynchronousErrP(tolerance=2), "tolerance must be above 0 s and at most"),
    ],
)
def test_wrong_options_are_named(make, message):
    with pytest.raises(EmoframeError, match=message):
        make()
