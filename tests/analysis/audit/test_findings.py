import numpy as np
import pytest
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import LeftRightImagery

from emoframe.analysis.audit.recordings import find
from emoframe.evaluations import Runtime, WithinSessionEvaluation
from emoframe.evaluations.design import patterns
from emoframe.study import audit_study

CHECKS = [
    patterns.label_is_recording,
    patterns.label_follows_time,
    patterns.label_follows_duration,
    patterns.label_follows_subject,
    patterns.class_imbalance,
]


def in_blocks(contents, subject, session):
    contents.trials["label"] = sorted(contents.trials["label"], reverse=subject % 2)


def by_session(contents, subject, session):
    contents.trials["label"] = ["negative", "positive"][(subject + session) % 2]


def by_length(contents, subject, session):
    contents.trials.loc[contents.trials["label"] == "negative", "duration"] = 3.0


def relabel(contents, common, rare):
    contents.trials["label"] = np.where(contents.trials.index % 6 == 2, rare, common)


def by_subject(contents, subject, session):
    relabel(contents, *["negative", "positive"][:: 1 if subject % 2 else -1])


def rare(contents, subject, session):
    relabel(contents, "negative", "positive")


def broken(contents, subject, session):
    if subject > 2:
        contents.raw.apply_function(lambda x: x * (subject - 3) * 30, picks="C3")


def copied(contents, subject, session):
    if subject > 2:
        noise = np.random.default_rng(0).normal(0, 1e-5, (8, 9000))
        part = noise[:, subject * 100 :][:, : contents.raw.n_times]
        contents.raw.apply_function(lambda _: part * subject, channel_wise=False)


def findings(study, **options):
    audit = audit_study(study(**options, pipelines=["dummy"]), permutations=0)
    return {finding["check"]: finding for finding in audit.findings}


def test_a_clean_simulation_has_no_finding(study):
    assert findings(study, data={"n_subjects": 4}) == {}


@pytest.mark.parametrize(
    ("change", "checks", "words", "subjects"),
    [
        (in_blocks, ["label-follows-time"], "4 of 4 subjects", [1, 2, 3, 4]),
        (by_length, ["label-follows-duration"], "'negative' lasts 3 s", [1, 2, 3, 4]),
        (by_subject, ["label-follows-subject"], "subject 1 has 10 'negative' of 12", [1, 2, 3, 4]),
        (rare, ["class-imbalance"], "accuracy of 0.83", [1, 2, 3, 4]),
        (broken, ["bad-channels"], "subject 3, session 0, C3 is flat", [3, 4]),
        (copied, ["duplicate-recording"], "Keep one", [3, 4]),
    ],
)
def test_each_planted_fault_is_found_alone(study, change, checks, words, subjects):
    found = findings(study, data={"n_subjects": 4}, change=change)
    assert list(found) == checks
    finding = found[checks[0]]
    assert words in finding["message"]
    assert finding["files"] == [f"simulated, subject {n}, session 0" for n in subjects]
    assert all(file in finding["message"] for file in finding["files"])


def test_a_recording_for_each_class_is_found(study):
    found = findings(study, data={"n_sessions": 2}, change=by_session)
    assert list(found) == ["label-is-recording", "label-follows-time"]


def test_subjects_of_one_class_are_found_although_no_fold_can_be_made(study):
    def change(contents, subject, session):
        contents.trials["label"] = ["negative", "positive"][subject % 2]

    audit = audit_study(study({"n_subjects": 4}, change, evaluation="within-subject"))
    assert "single class" in audit.refusal
    assert [finding["check"] for finding in audit.findings] == ["label-follows-subject"]
    assert audit.inflation == {"bandpower-lr": {"honest": None, "shuffled": None}}


def test_duplicates_are_found_under_moabbs_own_paradigms():
    class Twice(FakeDataset):
        def _get_single_subject_data(self, subject):
            return super()._get_single_subject_data(min(subject, 2))

    options = {"n_subjects": 3, "n_sessions": 1, "n_runs": 1, "n_events": 20, "seed": 1}
    dataset = Twice(["left_hand", "right_hand"], paradigm="imagery", **options)
    with Runtime() as runtime:
        evaluation = WithinSessionEvaluation(LeftRightImagery(), dataset)
        found = list(find(evaluation._prepare(["dummy"], runtime)))
    (files,) = [finding.files for finding in found if finding.check == "duplicate-recording"]
    assert [name.split(", ")[1] for name in files] == ["subject 2", "subject 3"]


def test_random_designs_are_rarely_accused(table):
    rng, accused = np.random.default_rng(0), 0
    for _ in range(40):
        letters = list("abc"[: rng.integers(2, 4)] * rng.integers(6, 15))
        trials = table({n: "".join(rng.permutation(letters)) for n in range(rng.integers(1, 7))})
        trials["duration"] = rng.uniform(2, 8, len(trials))
        accused += any(check(trials) for check in CHECKS)
    assert accused <= 1


@pytest.mark.parametrize(
    ("subjects", "expected"),
    [
        ({1: "a|b", 2: "b|a"}, True),
        ({1: "aaa|bbb|aaa|bbb"}, True),
        ({1: "r|abab"}, True),
        ({1: "a|b|b|a|a|b"}, False),
        ({1: "abab|abba"}, False),
        ({1: "aa", 2: "bb"}, False),
    ],
)
def test_label_is_recording(table, subjects, expected):
    assert bool(patterns.label_is_recording(table(subjects))) == expected


@pytest.mark.parametrize(
    ("subjects", "expected"),
    [
        ({1: "a|b", 2: "a|b", 3: "a|b"}, True),
        ({1: "a|b", 2: "b|a", 3: "a|b"}, False),
        ({1: "aaaaabbbbb" * 5}, True),
        (dict.fromkeys(range(4), "aaaabaaaaabbbbabbbbb"), True),
        ({1: "ab" * 20}, False),
        ({1: "a" * 50 + "bb" + "a" * 50}, False),
    ],
)
def test_label_follows_time(table, subjects, expected):
    assert bool(patterns.label_follows_time(table(subjects))) == expected


def test_lengths_that_follow_the_label_are_found_with_one_trial_a_class(table):
    subjects = {1: "a|b", 2: "b|a"}
    assert patterns.label_follows_duration(table(subjects, {"a": 180.0, "b": 60.0}))
    assert not patterns.label_follows_duration(table(subjects, {"a": 60.0, "b": 59.0}))


def test_one_subject_with_a_single_class_is_named(table):
    finding = patterns.label_follows_subject(
        table(dict.fromkeys(range(30), "ab" * 15) | {"odd": "a" * 30})
    )
    assert finding.files == ("odd-0.edf",)
