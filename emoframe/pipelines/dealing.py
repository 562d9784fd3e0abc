"""Share units (trials, subjects, stimuli) among folds, so that every fold gets every class."""

from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from emoframe.scoring.panels import Generalisation, Panels, joint_codes, sums


def deal(
    holds: np.ndarray, n_folds: int, random_state: Any, lanes: np.ndarray | None = None
) -> np.ndarray:
    """Deal shuffled units to folds like cards, so that classes, then ``lanes``, spread evenly.

    ``holds`` says which classes each unit has, as ``(n_units, n_classes)`` of bool.
    """
    shuffle = check_random_state(random_state).permutation(len(holds))
    # The last key leads: the rarest class, which can least afford to be spread unevenly.
    classes = holds.T[np.argsort(-holds.sum(axis=0), kind="stable")]
    order = np.lexsort([shuffle, *([] if lanes is None else [lanes]), *classes])
    return np.argsort(order) % n_folds


def in_full_hands(
    folds: np.ndarray, holds: np.ndarray, places: np.ndarray, random_state: Any
) -> np.ndarray:
    """Deal trials again if some fold has only part of a session's classes.

    A model that recognises the session would be trained on one class of it and tested on the
    other, and so score below chance. Each session now goes to only as many folds as it can give
    all its classes; some folds may stay empty.

    Parameters
    ----------
    folds : ndarray of int, shape (n_trials,)
    holds : ndarray of bool, shape (n_trials, n_classes)
    places : ndarray of int, shape (n_trials, 2)
        Each trial's subject and session.
    random_state : int or RandomState
    """
    owner = _compared_within(holds, places)
    counts = sums(owner, holds).astype(int)
    hand = joint_codes(owner, folds)
    if np.array_equal(sums(hand, holds)[hand] > 0, counts[owner] > 0):
        return folds
    rng = check_random_state(random_state)
    dealt, sizes = np.empty_like(folds), np.zeros(folds.max() + 1, int)
    for one in rng.permutation(len(counts)):
        own = np.flatnonzero(owner == one)
        n_hands = min(len(sizes), counts[one][counts[one] > 0].min())
        emptiest = np.argsort(sizes, kind="stable")[:n_hands]
        dealt[own] = emptiest[deal(holds[own], n_hands, rng)]
        sizes += np.bincount(dealt[own], minlength=len(sizes))
    return dealt


def _compared_within(holds: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give each trial the code of its session, or of its subject if sessions part the classes."""
    trial, y = np.nonzero(holds)
    unsplit = np.column_stack([places[trial], np.zeros(len(trial), int)])
    owner = np.empty(len(holds), int)
    owner[trial] = Panels.of(y, unsplit, Generalisation("trial")).code
    return owner
