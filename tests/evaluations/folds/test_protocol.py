"""The rules of honest scores, seen from where a classifier sits."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from emoframe import EmoframeError, EmoframeWarning
from emoframe.datasets import Contents, EEGDataset, Recording, Recordings, Simulated
from emoframe.evaluations import (
    CrossDatasetEvaluation,
    CrossSubjectEvaluation,
    WithinSubjectEvaluation,
)
from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.evaluations.folds.splitters import BALANCED, SPLITS
from emoframe.io import make_raw
from emoframe.paradigms import ERP, Windows
from emoframe.pipelines import BandPower, FitContext, GroupedSearch, build_pipeline
from emoframe.steps import Layout

KNN = {"name": "knn", "steps": ["bandpower", "standard-scaler", "knn"]}


class Stamped(EEGDataset):
    """Each sample is its own address: dataset, subject and session, then the time in seconds."""

    def __init__(self, number=0, n_trials=8, n_classes=2, spacing=4.0, seed=0):
        super().__init__(f"stamped-{number}", [1, 2, 3], n_sessions=3)
        self.options = number, n_trials, n_classes, spacing, seed

    def recordings(self, subject):
        reads = [partial(stamp, subject, session, *self.options) for session in range(3)]
        return [Recording(subject, str(n), "0", f"{subject}/{n}", r) for n, r in enumerate(reads)]


def stamp(subject, session, number, n_trials, n_classes, spacing, seed):
    address = 1000 * (100 * number + 10 * subject + session)
    raw = make_raw(address + np.arange(10 * (n_trials * spacing + 4))[None] / 10, ["Cz"], 10.0)
    labels = np.random.default_rng([seed, address]).permutation(np.arange(n_trials) % n_classes)
    onsets = np.arange(n_trials) * spacing
    return Contents(raw, pd.DataFrame({"label": labels, "onset": onsets, "duration": 4.0}))


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
@pytest.mark.parametrize(
    ("name", "split"),
    # These sessions and subjects have every class, so only their trials can be balanced.
    [(n, s) for n in EVALUATIONS for s in SPLITS if not (s == BALANCED and "cross" in n)],
)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), n_classes=st.integers(2, 3), extra=st.integers(0, 3))
@pytest.mark.slow
def test_no_trial_is_ever_on_both_sides(spy, name, split, seed, n_classes, extra):
    count = 3 if name == "cross-dataset" else 1
    datasets = [Stamped(n, 7 * n_classes + extra, n_classes, seed=seed) for n in range(count)]
    folds = 2 if split in ("repeated-holdout", BALANCED, "rotating-holdout") else None
    evaluation = EVALUATIONS[name](
        Windows(2, 0.5), datasets, split=split, folds=folds, random_state=seed
    )
    spy.seen.clear()
    evaluation.process({"spy": spy()}, param_grid={"spy": {"knob": [0]}})
    assert len(spy.seen) > 2 * len(evaluation.results.folds)
    size = {"cross-session": 1000, "cross-subject": 10_000, "cross-dataset": 100_000}.get(name, 4)
    for train, test in spy.seen:
        train, test = train.round(3), test.round(3)
        assert not set(train // 4) & set(test // 4)
        if len(set(train // size) | set(test // size)) > 1:
            assert not set(train // size) & set(test // size)


@pytest.mark.parametrize("search", [GroupedSearch, GridSearchCV])
def test_training_epochs_that_share_samples_with_a_test_epoch_are_dropped(spy, search):
    evaluation = WithinSubjectEvaluation(ERP(0, 1.4), [Stamped(n_trials=40, spacing=1.0)])
    spy.seen.clear()
    evaluation.process({"spy": search(spy(), {"knob": [0]})})
    assert min(np.abs(train[:, None] - test).min() for train, test in spy.seen) == pytest.approx(2)
    folds = evaluation.results.folds
    assert (folds["n_train"] + folds["n_test"] + folds["n_purged"] == 120).all()
    assert evaluation.results.info["purged"] == folds["n_purged"].sum() > 0


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 9), st.booleans()), min_size=1))
def test_purging_equals_comparing_every_pair(rows):
    start, length, tested = np.array(rows).T
    spans, test = np.column_stack([start, start + length]) / 7, np.flatnonzero(tested)
    train = np.flatnonzero(tested == 0)
    apart = [i for i in train if all(spans[i, 1] <= a or b <= spans[i, 0] for a, b in spans[test])]
    assert list(FitContext(start[:, None], spans).purge(train, test)) == apart


def test_one_trial_in_two_files_stays_together(manifest):
    raws = {f"{n}.fif": stamp(1, n, 0, 8, 2, 4.0, 0).raw for n in range(2)}
    rows = [f"{file},1,{'ab'[n % 2]},{4 * n},4,t{n}" for file in raws for n in range(8)]
    dataset = Recordings(manifest(raws, "file,subject,label,onset,duration,trial", *rows))
    evaluation = WithinSubjectEvaluation(Windows(2), [dataset])
    evaluation.process(["dummy"])
    folds = evaluation.results.predictions.groupby("trial")["fold"].agg(["size", "nunique"])
    assert folds.to_numpy().tolist() == [[4, 1]] * 8


@pytest.mark.slow
def test_random_labels_on_real_rest_are_at_chance_unless_windows_are_shuffled(real_data, manifest):
    rng = np.random.default_rng(0)
    rows = [
        f"{real_data}/eegmat/Subject{subject:02d}_1.edf,{subject},{label},{10 * n},10"
        for subject in range(12)
        for n, label in enumerate(rng.permutation(["a", "b"] * 8))
    ]
    dataset = Recordings(manifest({}, "file,subject,label,onset,duration", *rows))
    paradigm = Windows(2, 0.4, fmin=1, fmax=45, resample=125)
    searched = KNN | {"name": "searched", "search": {"knn__n_neighbors": [1, 5, 15]}}
    scores = WithinSubjectEvaluation(paradigm, [dataset]).process([KNN, searched])
    assert scores.groupby("pipeline")["score"].mean().between(0.42, 0.58).all()
    assert (scores["n_trials"] == 16).all()
    assert (scores["chance_upper"] == 11 / 16).all()
    X, y, _ = paradigm.get_data(dataset, [0])
    knn = build_pipeline(KNN, Layout(125, ()))
    assert cross_val_score(knn, X, y, cv=KFold(shuffle=True, random_state=0)).mean() > 0.75


def test_one_trial_per_class_is_refused_and_the_weaker_split_is_marked(spy):
    dataset = Simulated(n_subjects=1, n_trials=2, duration=30)
    with pytest.raises(EmoframeError, match=r"only one trial of.*cross-subject.*within-trial"):
        WithinSubjectEvaluation(Windows(2, 1), [dataset]).process(["dummy"])
    weaker = WithinSubjectEvaluation(Windows(2, 1), [dataset], split="within-trial")
    assert list(weaker.process(["dummy"])["marks"]) == ["simulated; weaker split: within-trial"]
    assert weaker.results.info["purged"] == 2 * 8


def test_subjects_that_cannot_be_split_are_skipped_only_on_request(manifest):
    raws = {f"{n}.fif": stamp(n, 0, 0, 4, 2, 4.0, 0).raw for n in (1, 2)}
    labels = {1: "abab", 2: "aaab"}
    rows = [f"{s}.fif,{s},{label},{4 * n},4" for s in labels for n, label in enumerate(labels[s])]
    dataset = Recordings(manifest(raws, "file,subject,label,onset,duration", *rows))
    with pytest.raises(EmoframeError, match=r"subject 2.*unsupported: skip"):
        WithinSubjectEvaluation(Windows(), [dataset]).process(["dummy"])
    with pytest.warns(EmoframeWarning, match="Skipped.*subject 2"):
        scores = WithinSubjectEvaluation(Windows(), [dataset], unsupported="skip").process(
            ["dummy"]
        )
    assert list(scores["subject"]) == [1]
    with pytest.raises(EmoframeError, match="Inner folds need"):
        WithinSubjectEvaluation(Windows(), [dataset], unsupported="skip").process(
            ["dummy"], {"dummy": {"dummy__strategy": ["prior"]}}
        )


def test_a_users_splitter_must_keep_trials_whole(small):
    assert (
        len(WithinSubjectEvaluation(Windows(1), small, split=GroupKFold(3)).process(["dummy"])) == 3
    )
    with pytest.raises(EmoframeError, match="puts a trial on both sides"):
        WithinSubjectEvaluation(Windows(1), small, split=KFold(4)).process(["dummy"])


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
@pytest.mark.parametrize(
    ("classifier", "marked"),
    [
        (MLPClassifier(early_stopping=True, max_iter=2), True),
        (OneVsRestClassifier(GridSearchCV(SVC(), {"C": [1]})), True),
        (GridSearchCV(SVC(), {"C": [1]}), False),
    ],
)
def test_a_split_that_cannot_be_grouped_is_marked(small, classifier, marked):
    pipelines = {"mine": make_pipeline(BandPower(sfreq=128), classifier)}
    marks = CrossSubjectEvaluation(Windows(1), small).process(pipelines)["marks"]
    assert list(marks.str.contains("ignores trials")) == [marked] * 3


def test_cross_dataset_uses_the_shared_channels():
    one = Simulated(n_subjects=2, effect=3, channels=["F3", "Cz", "O1"], code="one")
    two = Simulated(
        n_subjects=2, effect=3, channels=["O1", "P4", "F3"], effect_channel="F3", sfreq=256, seed=1
    )
    with pytest.raises(EmoframeError, match="resample"):
        CrossDatasetEvaluation(Windows(), [one, two]).process(["dummy"])
    with pytest.warns(EmoframeWarning, match="shared channels are used: F3, O1"):
        scores = CrossDatasetEvaluation(Windows(resample=128), [one, two]).process(["bandpower-lr"])
    assert list(scores["channels"]) == [2] * 4
    assert scores["score"].mean() > 0.8
