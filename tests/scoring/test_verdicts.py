from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from emoframe.scoring.statistics import holm, independence, wilson
from emoframe.scoring.verdicts import Confound, Design, Judge

METRIC = "balanced_accuracy"
LABELS = ["aaaaabbbbb"] * 7
ANSWERS = ["a" * hits + "b" * (10 - hits) for hits in (5, 4, 4, 2, 3, 5, 1)]
SCORES = np.array([1, 0.9, 0.9, 0.7, 0.8, 1, 0.6])


def verdict(found, **design):
    return Judge({"p": found}, METRIC, Design(**design)).verdicts["p"]


def test_textbook_statistics_agree_with_scipy_and_with_a_case_worked_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert wilson(0.75, 20) == pytest.approx(stats.binomtest(15, 20).proportion_ci(method="wilson"))
    counts = np.array([[5, 1], [2, 7], [3, 3]])
    assert independence(counts) == pytest.approx(stats.chi2_contingency(counts).pvalue)


def test_subjects_with_their_own_models_get_students_test(predictions):
    found, expected = (
        verdict(predictions(LABELS, ANSWERS, "within-subject")),
        stats.ttest_1samp(SCORES, 0.5),
    )
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())
    assert (found.p_value, found.word) == (pytest.approx(expected.pvalue), "above-chance")


@pytest.mark.parametrize(("folds", "factor"), [({}, 2), ({"fold": 0}, 1)])
def test_the_variance_is_doubled_if_subjects_train_each_others_models(predictions, folds, factor):
    found = verdict(predictions(LABELS, ANSWERS, **folds))
    half = stats.t.ppf(0.975, 6) * stats.sem(SCORES) * np.sqrt(factor)
    assert found.low == pytest.approx(SCORES.mean() - half)


def test_two_groups_get_welchs_standard_error(predictions):
    recalls = np.array([[1, 0.75, 0.5, 0.75], [0.25, 1, 0.75, 0.5]])
    answers = [
        right * round(4 * recall) + wrong * round(4 - 4 * recall)
        for (right, wrong), own in zip(["ab", "ba"], recalls, strict=True)
        for recall in own
    ]
    found = verdict(predictions(["aaaa"] * 4 + ["bbbb"] * 4, answers, fold=0))
    error = np.hypot(*stats.sem(recalls, axis=1)) / 2
    assert found.low == pytest.approx(recalls.mean() - stats.t.ppf(0.975, 7) * error)


def test_the_test_over_trials_agrees_with_every_shuffle_listed(predictions):
    labels, answers = "aaaabbbb", "aaabbbbb"
    found = predictions([labels], [answers], "within-subject")
    estimate = found.epochs.test(METRIC).estimate(found.score(METRIC))
    scores = np.array([np.mean(np.equal([*labels], one)) for one in set(permutations(answers))])
    assert estimate.p_value == pytest.approx(np.mean(scores >= estimate.score), abs=0.015)
    assert (estimate.low, estimate.high) == pytest.approx(wilson(0.875, 0.25 / scores.var()))


def test_recognising_the_session_is_no_finding(predictions):
    session = np.repeat([0, 1], 40)
    labels = "a" * 30 + "b" * 10 + "a" * 10 + "b" * 30
    found = verdict(predictions([labels], ["a" * 40 + "b" * 40], "within-subject", session=session))
    assert (found.score, found.word) == (0.5, "not-above-chance")


def test_a_trial_tested_many_times_counts_once(predictions):
    repeats = {"trial": np.tile(np.arange(4), 20), "fold": np.repeat(np.arange(20), 4)}
    found = verdict(predictions(["abab" * 20], ["abab" * 20], "within-subject", **repeats))
    assert (found.n, found.word) == (4, "untestable")


@pytest.mark.parametrize(("a", "b", "word"), [(3, 3, "untestable"), (6, 6, "above-chance")])
def test_perfect_groups_count_only_if_luck_is_ruled_out(predictions, a, b, word):
    labels = ["aaaa"] * a + ["bbbb"] * b
    found = verdict(predictions(labels, labels))
    assert (found.score, found.word) == (1, word)
    assert found.low < 0.8


def test_blocks_count_once_where_subjects_are_few(predictions):
    labels = ["a" * 10 + "b" * 10, "b" * 10 + "a" * 10]
    assert verdict(predictions(labels, labels)).word == "above-chance"
    assert verdict(predictions(labels, labels), in_blocks=True).word == "untestable"


def test_people_who_agree_about_a_few_stimuli_are_not_independent(predictions):
    labels, answers = ["aaaabbbb"] * 12, ["aaababbb"] * 12
    assert verdict(predictions(labels, answers)).word == "above-chance"
    found = verdict(predictions(labels, answers, stimulus=[*"12345678"] * 12))
    assert (found.word, found.unit, found.n) == ("not-above-chance", "stimuli", 8)


@pytest.mark.parametrize(
    ("confound", "word"),
    [
        (Confound("order"), "confounded"),
        (Confound("order", balanced_accuracy=0.6), "above-chance"),
        (Confound("order", cleared=("p",)), "above-chance"),
    ],
)
def test_a_confound_counts_only_if_it_could_explain_the_score(predictions, confound, word):
    found = verdict(predictions(LABELS, ANSWERS, "within-subject"), confounds=[confound])
    assert (found.word, found.marks) == (word, ("order",) * (word == "confounded"))


def test_pipelines_are_corrected_for_each_other_but_not_for_a_constant_one(predictions):
    one = predictions(LABELS, ANSWERS, "within-subject")
    others = {n: type(one)(one.epochs, one.predicted, one.class_scores) for n in "qrs"}
    dummy = type(one)(one.epochs, 0 * one.predicted, one.class_scores)
    judge = Judge({"p": one, "dummy": dummy, **others}, METRIC, Design())
    assert judge.verdicts["p"].p_value == pytest.approx(2 * verdict(one).p_value)
    assert judge.pairs()[frozenset("pq")] == 1
    paired = stats.ttest_rel(SCORES, np.full(7, 0.5)).pvalue
    assert judge.pairs()[frozenset(["p", "dummy"])] == pytest.approx(10 * paired)


def test_subjects_who_agree_on_one_trial_in_eight_have_not_beaten_guessing(predictions):
    answers = ["aaabbbbb"] * 7 + ["aaaabbbb"]
    assert verdict(predictions(["abababab"] * 8, answers)).word == "not-above-chance"


def test_recognising_people_does_not_beat_a_constant_answer(predictions):
    labels = ["aaaaaaab", "abbbbbbb"] * 4
    knowing = predictions(labels, ["a" * 8, "b" * 8] * 4, "pooled")
    constant = type(knowing)(knowing.epochs, 0 * knowing.predicted, knowing.class_scores)
    assert Judge({"p": knowing, "q": constant}, "f1", Design()).pairs() == {frozenset("pq"): 1}
