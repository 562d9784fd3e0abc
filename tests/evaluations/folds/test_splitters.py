import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emoframe import EmoframeError
from emoframe.evaluations.folds.splitters import SPLITS, Groups


def trials(counts, lanes=1):
    labels = np.tile(np.repeat(np.arange(len(counts)), counts), lanes)
    holds = np.eye(len(counts), dtype=bool)[labels]
    return Groups("trial", holds, np.repeat(np.arange(lanes), sum(counts)))


def subjects(n):
    return Groups("subject", np.ones((n, 2), bool), np.zeros(n, int))


def held_out(split, units, folds=None, test_size=None):
    return [np.flatnonzero(row).tolist() for row in SPLITS[split](units, folds, test_size, 0)]


COUNTS = st.lists(st.integers(2, 30), min_size=2, max_size=4)


@given(COUNTS, st.integers(1, 3), st.integers(0, 99))
def test_stratified_folds_test_each_trial_once_and_spread_each_class(counts, lanes, seed):
    units = trials(counts, lanes)
    tests = SPLITS["stratified"](units, None, None, seed)
    assert len(tests) == min(5, min(counts) * lanes)
    assert (tests.sum(axis=0) == 1).all()
    assert np.ptp(tests.astype(int) @ units.holds, axis=0).max() <= 1


@given(COUNTS, st.integers(0, 99))
def test_holdouts_take_each_class_in_proportion(counts, seed):
    units = trials([4 * count for count in counts])
    tests = SPLITS["repeated-holdout"](units, 6, 0.25, seed)
    assert (tests.astype(int) @ units.holds == counts).all()
    assert len(np.unique(tests, axis=0)) > 1


@given(COUNTS, st.integers(1, 3), st.integers(0, 99))
def test_balanced_holdouts_take_as_many_of_each_class_and_spread_them_over_subjects(
    counts, lanes, seed
):
    units = trials([4 * count for count in counts], lanes)
    tests = SPLITS["balanced-holdout"](units, 6, 0.25, seed)
    for lane in range(lanes):
        own = units.lanes == lane
        assert (tests[:, own].astype(int) @ units.holds[own] == min(counts)).all()
    assert len(np.unique(tests, axis=0)) > 1


def test_a_balanced_holdout_shares_a_count_among_the_classes():
    units = trials([5, 20])
    assert (SPLITS["balanced-holdout"](units, None, 6, 0).astype(int) @ units.holds == 3).all()


@pytest.mark.parametrize(
    ("units", "test_size", "message"),
    [
        (trials([5, 20]), 7, "7 cannot be shared equally among 2 classes"),
        (trials([5, 20]), 10, "holds out 5 of the 5 trials of its rarest class"),
        (trials([5, 20]), 0, "holds out 0 of the 5 trials"),
        (subjects(6), None, "a subject has several classes"),
    ],
)
def test_a_holdout_that_cannot_be_balanced_is_refused(units, test_size, message):
    with pytest.raises(EmoframeError, match=message):
        held_out("balanced-holdout", units, test_size=test_size)


def test_chronological_splits_keep_each_subjects_order():
    assert held_out("chronological", trials([2, 2], 2), 2) == [[0, 1, 4, 5], [2, 3, 6, 7]]
    assert held_out("chronological-holdout", trials([8, 7]), test_size=6) == [list(range(9, 15))]


def test_subjects_are_left_out_in_turn():
    assert held_out("stratified", subjects(3)) == [[0], [1], [2]]
    assert held_out("rotating-holdout", subjects(4), test_size=2) == [
        [0, 1],
        [1, 2],
        [2, 3],
        [0, 3],
    ]
    assert sorted(map(len, held_out("stratified", subjects(7), 3))) == [2, 2, 3]


def test_too_many_folds_or_test_units_are_refused():
    with pytest.raises(EmoframeError, match="from 2 to 3 folds, not 5"):
        held_out("stratified", trials([3, 9]), 5)
    with pytest.raises(EmoframeError, match="holds out 4 of its 4 subjects"):
        held_out("rotating-holdout", subjects(4), test_size=4)
