import numpy as np
import pytest

from emoframe import EmoframeError
from emoframe_apicella2021.reference import agreement, rescale, select_stimuli


def test_pictures_are_chosen_by_their_normative_rating():
    labels = select_stimuli([1.31, 1.32, 2.32, 2.33, 4, 5.27, 5.28, 6.28, 6.29])
    assert labels.tolist() == ["", "negative", "negative", "", "", "", "positive", "positive", ""]


def test_a_picture_that_half_find_neutral_is_dropped():
    nan = np.nan
    pretest = [[3, 3, 1, 1], [3, 1, 1, 1], [3, 5, nan, nan], [nan] * 4]
    assert select_stimuli([2, 2, 6, 6], pretest).tolist() == ["", "negative", "", "positive"]


def test_the_scales_meet_at_their_ends():
    assert rescale([1, 4, 5.5, 7], (1, 7)).tolist() == [1, 3, 4, 5]


def test_agreement_worked_out_on_paper():
    # Differences -1, 1, -1, 1, -5: mean -1, and squares about it 0 + 4 + 0 + 4 + 16 = 24.
    # Ranks differ by 1, 1, 1, 1, 0: rho = 1 - 6 * 4 / (5 * 24).
    found = agreement([1, 2, 3, 4, 5], [2, 1, 4, 3, 10])
    assert (found.n, found.bias, found.sd, found.rho) == pytest.approx((5, -1, 6**0.5, 0.8))
    assert (found.lower, found.upper) == pytest.approx((-5.801, 3.801), abs=1e-3)


def test_agreement_of_bland_and_altmans_peak_flow_meters():
    # The Lancet, 1986: a mean difference of -2.1 l/min, and a standard deviation of 38.8.
    wright = [494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427]
    mini = [512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451]
    found = agreement(wright, mini)
    assert (found.bias, found.sd) == pytest.approx((-2.1, 38.8), abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: select_stimuli([8.5]), "8.5 is not on the scale from 1 to 7"),
        (lambda: select_stimuli([2, 6], [[1, 2]]), "a row for each of 2"),
        (lambda: agreement([1, 2], [1, 2]), "three pairs"),
        (lambda: agreement([1, 2, 3], [2, 2, 2]), "not all equal"),
        (lambda: agreement([1, 2, 3], [2, 1, np.nan]), "finite"),
    ],
)
def test_bad_ratings_are_refused(call, message):
    with pytest.raises(EmoframeError, match=message):
        call()
