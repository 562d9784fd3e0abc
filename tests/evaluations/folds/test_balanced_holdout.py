"""Equal classes on both sides of a split, however unequal the data's are."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emoframe.evaluations.folds.protocol import Protocol
from emoframe.study import run_study


def epochs_of(labels, subjects, windows=1, spacing=4.0):
    """Trials of 4 s in two sessions, which overlap if they are spaced more closely."""
    trial = np.repeat(np.arange(len(labels)), windows)
    start = spacing * trial + np.tile(np.arange(windows), len(labels)) * 4 / windows
    places = {"dataset": "d", "subject": subjects[trial], "session": 2 * trial // len(labels)}
    times = {"start": start, "stop": start + 4 / windows, "origin": 0, "source": 0}
    return pd.DataFrame({**places, "trial": trial, "label": labels[trial], **times})


def folds_of(epochs, unit, seed=0):
    options = {"split": "balanced-holdout", "folds": 4, "test_size": 0.25, "seed": seed}
    protocol, y = Protocol("test", ("dataset",), unit, **options), epochs["label"].to_numpy()
    return protocol.make_folds(epochs, y, protocol.context(epochs, list(map(str, np.unique(y)))))


def per_class(epochs, rows, unit):
    return epochs.iloc[rows].groupby("label")[unit].nunique().tolist()


@settings(max_examples=25)
@given(
    counts=st.lists(st.integers(24, 60), min_size=2, max_size=3),
    windows=st.integers(1, 3),
    spacing=st.sampled_from([3.5, 4.0]),
    seed=st.integers(0, 99),
)
def test_both_sets_have_equal_classes_and_the_rest_is_counted(counts, windows, spacing, seed):
    labels = np.random.default_rng(seed).permutation(np.repeat(range(len(counts)), counts))
    epochs = epochs_of(labels, np.ones_like(labels), windows, spacing)
    for fold in folds_of(epochs, "trial", seed):
        assert per_class(epochs, fold.test, "trial") == [np.ceil(min(counts) / 4)] * len(counts)
        trained = per_class(epochs, fold.train, "start")
        assert trained == [trained[0]] * len(counts)
        assert len(fold.train) + len(fold.test) + fold.n_purged + fold.n_levelled == len(epochs)


def test_trials_of_different_lengths_still_train_on_equal_numbers_of_epochs():
    labels = np.arange(40) % 2
    epochs = epochs_of(labels, np.ones_like(labels), windows=4)
    epochs = epochs.sample(frac=0.6, random_state=0).sort_index().reset_index(drop=True)
    for fold in folds_of(epochs, "trial"):
        assert np.ptp(per_class(epochs, fold.train, "start")) == 0


def test_people_of_one_class_each_are_counted_whole():
    subjects = np.repeat(np.arange(14), 3)
    epochs = epochs_of((subjects < 4).astype(int), subjects)
    for fold in folds_of(epochs, "subject"):
        assert per_class(epochs, fold.test, "subject") == [1, 1]
        assert per_class(epochs, fold.train, "subject") == [3, 3]
        assert (len(fold.train), fold.n_levelled) == (18, 18)


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
def test_a_study_file_names_it_and_the_report_says_so(tmp_path):
    dataset = {"name": "simulated", "n_subjects": 1, "n_trials": 21, "duration": 1}
    study = {
        "dataset": dataset | {"channels": ["F3", "F4"]},
        "paradigm": {"name": "windows", "length": 1},
        "pipelines": ["dummy"],
        "evaluation": {"name": "within-subject", "split": "balanced-holdout", "test_size": 8},
    }
    results = run_study(study, tmp_path)
    sizes = results.folds[["n_train", "n_test", "n_levelled"]]
    assert sizes.to_numpy().tolist() == [[12, 8, 1]] * 10
    assert results.info["levelled"] == 10
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "classes cut to equal numbers" in report
    assert "Test folds differed" not in report


def test_a_class_with_long_trials_trains_on_as_many_trials_as_the_other():
    labels = np.arange(24) % 2
    epochs = epochs_of(labels, np.ones_like(labels), windows=8).assign(session=0)
    epochs = epochs[(epochs["label"] == 0) | ~epochs["trial"].duplicated()].reset_index(drop=True)
    for fold in folds_of(epochs, "trial"):
        assert per_class(epochs, fold.train, "trial") == [9, 9]
        assert per_class(epochs, fold.train, "start") == [9, 9]
