"""Designs as real studies have them, on simulated EEG: each gets the verdict that is true."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emoframe import EmoframeError, EmoframeWarning
from emoframe.analysis import write_report
from emoframe.datasets import Simulated
from emoframe.engine import units
from emoframe.engine.store import ResultStore
from emoframe.evaluations import Results
from emoframe.study import Study, audit_study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")


class Designed(Simulated):
    """``labels(subject, session, rng)`` gives the order; ``trace`` adds what the labels are not."""

    def __init__(self, labels, trace=None, **options):
        self.order, self.trace = labels, trace
        defaults = {"n_subjects": 8, "n_trials": 12, "duration": 2, "effect": 0, "sfreq": 100}
        super().__init__(**{"classes": "ab"} | defaults | options)

    def simulate(self, subject, session=0):
        self._who = subject, session
        try:
            return super().simulate(subject, session)
        finally:
            del self._who

    def schedule(self, rng):
        trials = super().schedule(rng)
        order = self.order(*self._who, rng)
        return trials.assign(**order) if isinstance(order, dict) else trials.assign(label=[*order])

    def plant(self, data, trials, head, rng):
        super().plant(data, trials, head, rng)
        for trial in trials.itertuples() if self.trace else ():
            first = round(trial.onset * 100)
            data[:, first : first + 200] *= np.exp(self.trace(trial))[:, np.newaxis]


def drift(trial):
    return np.full(8, trial.onset / 10)


def clip_response(trial):
    return np.random.default_rng(int(trial.stimulus)).normal(0, 0.7, 8)


def clips(subject, session, rng):
    shown = rng.permutation(12)
    return {"stimulus": shown.astype(str), "label": np.array([*"ab"])[shown % 2]}


def own_ratings(subject, session, rng):
    shown, ratings = rng.permutation(12) % 4, np.random.default_rng(subject).permutation([*"aabb"])
    return {"stimulus": shown.astype(str), "label": ratings[shown], "own": 4 * subject + shown}


def own_response(trial):
    return np.random.default_rng(trial.own).normal(0, 0.7, 8)


def counterbalanced(subject, session, rng):
    return ("a" * 6 + "b" * 6)[:: 1 if subject % 2 else -1]


def one_order(subject, session, rng):
    return "a" * 6 + "b" * 6


def groups(subject, session, rng):
    return "ab"[subject % 3 == 0] * 12


def mostly_one_class(subject, session, rng):
    return rng.permutation([*"a" * 8, *"ab"[subject % 2] * 4])


def mostly_early(subject, session, rng):
    return [*rng.permutation([*"aaaabbbb"]), *"bbbb"]


def study(dataset, evaluation, pipelines=("dummy", "bandpower-lr")):
    paradigm = {"name": "windows", "length": 1}
    return {
        "dataset": dataset,
        "paradigm": paradigm,
        "pipelines": pipelines,
        "evaluation": evaluation,
    }


def judged(dataset, evaluation):
    dummy, row = run_study(study(dataset, evaluation)).summary().itertuples()
    assert (dummy.score, dummy.chance) == (0.5, 0.5)
    return row.verdict, row.marks.removeprefix("simulated").removeprefix("; ")


NEW = {"name": "cross-subject", "folds": 2, "stimuli": "new"}
TIME, STIMULUS = "label-follows-time", "label-follows-stimulus"


@pytest.mark.parametrize(
    ("labels", "trace", "effect", "evaluation", "expected"),
    [
        (counterbalanced, drift, 0, "within-subject", ("confounded", TIME)),
        (counterbalanced, drift, 0, "cross-subject", ("not-above-chance", "")),
        (counterbalanced, None, 3, "cross-subject", ("above-chance", "")),
        (one_order, drift, 0, "cross-subject", ("confounded", TIME)),
        (mostly_early, drift, 0, "cross-subject", ("confounded", TIME)),
        (mostly_early, None, 1, "cross-subject", ("above-chance", "")),
        (clips, clip_response, 0, "cross-subject", ("confounded", STIMULUS)),
        (clips, clip_response, 0, NEW, ("not-above-chance", "")),
        (clips, None, 3, NEW, ("above-chance", "")),
        (groups, None, 0, "cross-subject", ("not-above-chance", "")),
        (groups, None, 5, "cross-subject", ("above-chance", "")),
        (mostly_one_class, None, 0, "cross-subject", ("not-above-chance", "")),
        (mostly_one_class, None, 3, "cross-subject", ("above-chance", "")),
        (mostly_one_class, None, 3, "pooled", ("above-chance", "")),
    ],
)
def test_verdicts(labels, trace, effect, evaluation, expected):
    assert judged(Designed(labels, trace, effect=effect, n_subjects=12), evaluation) == expected


def test_clips_that_each_person_rates_in_their_own_way_are_a_confound():
    nearest = {"name": "knn", "steps": ["bandpower", "standard-scaler", "knn"]}
    summary = run_study(study(Designed(own_ratings, own_response), "pooled", [nearest])).summary()
    assert summary.loc[0, ["verdict", "marks"]].tolist() == ["confounded", f"simulated; {STIMULUS}"]


def test_a_clip_that_shares_its_number_with_its_class_is_still_a_clip():
    def numbered(subject, session, rng):
        shown = rng.permutation(12) % 4
        return {"stimulus": shown.astype(str), "label": (shown % 2).astype(str)}

    dataset = Designed(numbered, clip_response, classes="01")
    results = run_study(study(dataset, "cross-subject", ["bandpower-lr"]))
    (finding,) = results.info["findings"]
    assert (finding["check"], finding["alone"]["balanced_accuracy"]) == (STIMULUS, 1)
    assert results.summary()["verdict"][0] == "confounded"


def test_alternating_classes_are_found_to_follow_time_only_as_far_as_a_drift_could():
    dataset = Designed(lambda *_: "ab" * 4, n_trials=8, effect=3)
    results = run_study(study(dataset, "cross-subject", ["bandpower-lr"]))
    (finding,) = results.info["findings"]
    assert (finding["check"], finding["alone"]["balanced_accuracy"]) == (TIME, 5 / 8)
    assert results.summary()["verdict"][0] == "above-chance"


def test_a_confound_that_the_whole_run_clears_still_counts_for_a_part_of_it():
    results = run_study(study(Designed(mostly_early, effect=2), "cross-subject", ["bandpower-lr"]))
    part = replace(results, predictions=results.predictions.query("subject < 8"))
    assert [one.summary()["verdict"][0] for one in (results, part)] == [
        "above-chance",
        "confounded",
    ]


@pytest.mark.slow
def test_a_class_for_each_session_is_confounded_unless_sessions_are_new():
    dataset = Designed(lambda who, when, _: "ab"[(who + when) % 2] * 12, n_sessions=4, effect=3)
    assert judged(dataset, "within-subject")[0] == "confounded"
    assert judged(dataset, "cross-session") == ("above-chance", "")


def test_the_within_trial_split_is_a_confound():
    dataset = Simulated(effect=3, n_trials=2, duration=10)
    found = judged(dataset, {"name": "within-subject", "split": "within-trial"})
    assert found[0] == "confounded"


def test_a_confound_is_told_before_any_fit_with_its_strength_and_a_remedy(monkeypatch):
    monkeypatch.setattr(units, "branches", None)
    words = r"alone predicts the label \(balanced accuracy 1.00; chance 0.50\).*`stimuli: new`"
    with pytest.warns(EmoframeWarning, match=words), pytest.raises(TypeError):
        run_study(study(Designed(clips), "cross-subject"))


def test_pooling_people_of_one_class_each_is_refused_and_can_be_audited():
    with pytest.raises(EmoframeError, match="no subject is tested on two classes"):
        run_study(study(Designed(groups), "pooled"))
    audit = audit_study(study(Designed(groups), "pooled"))
    assert audit.inflation["bandpower-lr"]["shuffled"] > 0.7


def test_subjects_who_are_not_scored_are_named():
    results = run_study(study(Designed(mostly_one_class), "pooled"))
    assert "4 of 8 sessions of simulated are tested on one class" in results.info["warnings"][0]
    assert list(results.summary()["subjects"]) == [4, 4]


@pytest.mark.slow
def test_groups_are_permuted_between_people():
    audit = audit_study(study(Designed(groups), "cross-subject", ["dummy"]), permutations=19)
    test = audit.permutation["dummy"]
    assert (test["n_distinct"], test["null_mean"], test["meaningful"]) == (28, 0.5, True)


def test_levelled_folds_train_on_the_same_numbers_and_count_what_they_leave():
    folds = run_study(study(Designed(groups), "cross-subject", ["dummy"])).folds
    assert set(folds["n_train"]) == {(5 + 1) * 24}
    assert set(folds["n_train"] + folds["n_test"] + folds["n_levelled"]) == {8 * 24}


@pytest.mark.parametrize("name", ["within-subject", "pooled", "cross-session", "cross-subject"])
@pytest.mark.parametrize("split", ["stratified", "chronological"])
def test_a_new_stimulus_is_on_one_side_of_outer_and_inner_folds(name, split):
    dataset = Designed(clips, n_subjects=3, n_sessions=3)
    options = {"name": name, "split": split, "stimuli": "new"}
    n_tested = 0
    for fold in Study.from_mapping(study(dataset, options)).make_evaluation().iter_folds():
        stimuli, n_tested = fold.context.stimuli, n_tested + len(fold.y_test)
        assert len(set(stimuli)) + fold.metadata["stimulus"].nunique() <= 12
        for train, test in fold.context.folds(fold.y_train, 3, 0):
            for codes in stimuli, fold.context.groups:
                assert not set(codes[train]) & set(codes[test])
    assert n_tested == 3 * 3 * 24


def test_new_stimuli_must_be_named():
    with pytest.raises(EmoframeError, match="needs each trial's stimulus"):
        run_study(study(Designed(one_order), NEW))


@pytest.mark.parametrize("split", ["stratified", "repeated-holdout"])
def test_pooled_folds_never_train_a_person_on_one_label_and_test_the_other(split):
    dataset = Simulated(n_subjects=11, n_trials=2, duration=3)
    evaluation = Study.from_mapping(study(dataset, {"name": "pooled", "split": split}))
    results = run_study(evaluation)
    scored = results.predictions.groupby("subject")["label"].nunique().eq(2)
    for fold in evaluation.make_evaluation().iter_folds():
        subjects = fold.context.places[:, 0] + 1
        assert not set(subjects) & set(fold.metadata["subject"]) & set(scored.index[scored])
        for train, test in fold.context.folds(fold.y_train, 3, 0):
            assert not set(subjects[train]) & set(subjects[test])


def test_a_search_that_chooses_a_constant_predictor_says_so():
    searched = {"name": "dummy", "search": {"dummy__strategy": ["prior"]}}
    real = {"name": "bandpower-lr", "search": {"logistic-regression__C": [1]}}
    results = run_study(study(Simulated(n_subjects=3), "pooled", [searched, real]))
    (warning,) = results.info["warnings"]
    assert warning.startswith("Pipeline 'dummy': The search chose a constant predictor")


@pytest.mark.slow
def test_the_summary_is_saved_and_a_run_without_findings_is_judged_from_its_predictions(tmp_path):
    results = run_study(study(Designed(counterbalanced, drift), "within-subject"), tmp_path)
    saved = pd.read_csv(tmp_path / "summary.csv")
    assert list(saved["verdict"]) == ["not-above-chance", "confounded"]
    old = replace(results, info={k: v for k, v in results.info.items() if k != "findings"})
    with closing(ResultStore(tmp_path)) as store:
        store.put({"results": vars(old)})
    pd.testing.assert_frame_equal(Results.load(tmp_path).summary(), results.summary())
    assert "This result is confounded" in write_report(tmp_path).read_text()


@pytest.mark.slow
def test_real_recordings_get_the_verdict_that_is_true(real_data):
    def verdicts(dataset, paradigm, pipeline, **evaluation):
        asked = study(dataset, evaluation, [pipeline]) | {"paradigm": paradigm}
        return run_study(asked).summary().loc[0, ["verdict", "marks"]].tolist()

    def listed(name, **events):
        manifest = str(real_data / name / "recordings.csv")
        return {"name": "recordings", "manifest": manifest, "events": events or None}

    erp = {"name": "erp", "tmax": 0.8, "fmin": 1, "fmax": 30}
    muse, faces = listed("muse-n170", house=1, face=2), erp | {"reject": 100}
    assert verdicts(muse, faces, "xdawn-lr", name="within-subject") == ["above-chance", ""]
    # First pictures come early, but are told from their neighbours in time just as well.
    uci = listed("uci-erp", first="first", second=["match", "nonmatch"])
    across = {"name": "cross-subject", "folds": 4, "metric": "roc_auc"}
    assert verdicts(uci, erp | {"resample": 128}, "xdawn-lr", **across) == ["above-chance", ""]
    windows = {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45}
    calibrated = {"name": "cross-subject", "calibration": "all"}
    word, marks = verdicts(listed("eegmat"), windows, "tangent-recentred-lr", **calibrated)
    assert (word, marks.rpartition("; ")[2]) == ("confounded", TIME)
