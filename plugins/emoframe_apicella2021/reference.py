"""The reference for the labels: which pictures to show, and whether people felt as predicted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import spearmanr

from emoframe.errors import EmoframeError

Range = tuple[float, float]

NORMATIVE_SCALE = (1.0, 7.0)
SELF_SCALE = (1.0, 5.0)


def select_stimuli(
    normative: ArrayLike,
    pretest: ArrayLike | None = None,
    *,
    negative: Range = (1.32, 2.32),
    positive: Range = (5.28, 6.28),
    neutral: float = 3.0,
) -> np.ndarray:
    """Label the pictures that are clearly negative or positive.

    Parameters
    ----------
    normative : array, shape (n_pictures,)
        Published valence, from 1 to 7.
    pretest : array, shape (n_pictures, n_raters), optional
        A local group's ratings, NaN where not given. A picture is dropped if at least half of
        those who rated it chose ``neutral``.
    negative, positive : (float, float)
        Normative ratings to accept, ends included.
    neutral : float

    Returns
    -------
    labels : ndarray of str, shape (n_pictures,)
        ``"negative"``, ``"positive"``, or ``""`` for a picture not to show.
    """
    ratings = _on_scale(normative, NORMATIVE_SCALE)
    inside = [(ratings >= low) & (ratings <= high) for low, high in (negative, positive)]
    labels = np.select(inside, ["negative", "positive"], "")
    if pretest is not None:
        votes = np.asarray(pretest, float)
        if votes.ndim != 2 or len(votes) != len(ratings):
            raise EmoframeError(
                f"pretest needs a row for each of {len(ratings)} pictures; got {votes.shape}."
            )
        raters = np.isfinite(votes).sum(axis=1)
        labels[(raters > 0) & (2 * np.sum(votes == neutral, axis=1) >= raters)] = ""
    return labels


def rescale(ratings: ArrayLike, source: Range, target: Range = SELF_SCALE) -> np.ndarray:
    """Move ratings to another scale, so that the ends of the two meet."""
    return np.interp(_on_scale(ratings, source), source, target)


@dataclass(frozen=True)
class Agreement:
    """How two measurements of the same things agree.

    Attributes
    ----------
    n : int
        The number of pairs.
    bias, sd : float
        Mean and sample standard deviation of the first measurement minus the second.
    lower, upper : float
        Bland and Altman's limits of agreement, 1.96 ``sd`` from the bias.
    rho, p : float
        Spearman's correlation and its two-sided p-value.
    """

    n: int
    bias: float
    sd: float
    lower: float
    upper: float
    rho: float
    p: float


def agreement(first: ArrayLike, second: ArrayLike) -> Agreement:
    """Compare paired measurements on one scale, by Bland-Altman and Spearman."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if a.ndim != 1 or a.shape != b.shape or len(a) < 3:
        raise EmoframeError(
            f"Agreement needs at least three pairs; got shapes {a.shape} and {b.shape}."
        )
    if not np.isfinite([a, b]).all() or not np.ptp([a, b], axis=1).all():
        raise EmoframeError("Agreement needs measurements that are finite and not all equal.")
    bias, sd = float(np.mean(a - b)), float(np.std(a - b, ddof=1))
    rho, p = map(float, spearmanr(a, b))
    return Agreement(len(a), bias, sd, bias - 1.96 * sd, bias + 1.96 * sd, rho, p)


def _on_scale(ratings: ArrayLike, scale: Range) -> np.ndarray:
    values = np.asarray(ratings, float)
    if len(outside := values[~((values >= scale[0]) & (values <= scale[1]))]):
        raise EmoframeError(
            f"The rating {outside[0]:g} is not on the scale from {scale[0]:g} to {scale[1]:g}."
        )
    return values
