import numpy as np
import pandas as pd
import pytest
from emoframe.analysis.statistics import can_reject, holm, mean_interval, sign_flip, wilson
from emoframe.analysis.tally import FALSE_POSITIVE_RATES, Tally
from moabb.analysis.meta_analysis import compute_pvals_perm
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, roc_auc_score, roc_curve


@pytest.mark.parametrize(("n", "tolerance"), [(9, 1e-12), (18, 0.02), (120, 0.02)])
def test_sign_flips_agree_with_moabb(n, tolerance):
    scores = pd.DataFrame(np.random.default_rng(n).normal([0.62, 0.6], 0.1, (n, 2)))
    ours = sign_flip((scores[0] - scores[1]).to_numpy()[:, np.newaxis])[0]
    assert ours == pytest.approx(compute_pvals_perm(scores, seed=0)[0, 1], abs=tolerance)


@pytest.mark.parametrize("n", [8, 50, 500])
def test_equal_pipelines_do_not_differ(n):
    assert sign_flip(np.zeros((n, 1))) == 1


def test_five_subjects_are_the_fewest_for_one_test():
    assert (can_reject(4, 1), can_reject(5, 1), can_reject(5, 2)) == (False, True, False)


def test_holm_on_a_case_worked_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_intervals_agree_with_scipy():
    expected = stats.binomtest(15, 20).proportion_ci(method="wilson")
    assert wilson(np.array(0.75), np.array(20)) == pytest.approx(tuple(expected))
    scores = np.array([0.5, 0.6, 0.65, 0.7])
    expected = stats.ttest_1samp(scores, 0).confidence_interval()
    assert mean_interval(scores) == pytest.approx(tuple(expected))


def test_a_trials_windows_vote():
    # The first class's trials are won and tied, and the second's is lost.
    trial, y = np.array([0, 0, 0, 1, 1, 2, 2, 2]), np.array([0, 0, 0, 0, 0, 1, 1, 1])
    predicted = np.array([0, 0, 1, 0, 1, 0, 0, 1])
    tally = Tally(np.zeros(8, int), trial, y, predicted, np.zeros((8, 2)))
    assert tally.trial_level() == pytest.approx((0.75 + 0) / 2)


def test_tallies_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    trial = np.sort(rng.integers(0, 60, 400))
    subject, y = trial // 25, (trial % 3 == 0).astype(int)
    values = (y + rng.normal(size=400)).round(1)
    tally = Tally(subject, trial, y, (values > 0.5).astype(int), np.column_stack([-values, values]))
    own = [subject == who for who in range(3)]
    accuracy = np.mean([balanced_accuracy_score(y[rows], values[rows] > 0.5) for rows in own])
    assert tally.contributions(ranked=False).sum() == pytest.approx(accuracy - 0.5)
    area = np.mean([roc_auc_score(y[rows], values[rows]) for rows in own])
    assert tally.contributions(ranked=True).sum() == pytest.approx((area - 0.5) / 2)
    curves = [np.interp(FALSE_POSITIVE_RATES, *roc_curve(y[r], values[r])[:2]) for r in own]
    assert tally.roc() == pytest.approx(np.mean(curves, axis=0))
