"""Ways to hold out whole units: trials, sessions, subjects or datasets."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.pipelines.dealing import deal, in_full_hands

_TEST_SIZE = 0.25
_REPEATS = 10


@dataclass(frozen=True)
class Groups:
    """The units to split, in time order.

    Attributes
    ----------
    name : str
        What a unit is, such as ``"trial"``.
    holds : ndarray of bool, shape (n_units, n_classes)
        The classes in each.
    lanes : ndarray of int, shape (n_units,)
        The subject of each trial when subjects are pooled, so that each is split alike.
    sessions : ndarray of int, shape (n_units,), optional
        The session of each trial.
    """

    name: str
    holds: np.ndarray
    lanes: np.ndarray
    sessions: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.holds)

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each unit's rank in its lane, and that lane's length."""
        sizes = np.bincount(self.lanes)
        ranks = pd.Series(self.lanes).groupby(self.lanes).cumcount().to_numpy()
        return ranks, sizes[self.lanes]


def stratified(units: Groups, folds: int | None, test_size: float | None, seed: int) -> np.ndarray:
    """Shuffle units into folds with the classes spread evenly; leave one out if not trials."""
    most = units.holds.sum(axis=0).min() if units.name == "trial" else len(units)
    n_folds = _count(units, folds, most)
    dealt = np.arange(n_folds)
    if n_folds < len(units):
        dealt = deal(units.holds, n_folds, seed, units.lanes)
    if units.sessions is not None:
        places = np.column_stack([units.lanes, units.sessions])
        dealt = in_full_hands(dealt, units.holds, places, seed)
    return np.equal.outer(np.unique(dealt), dealt)


def chronological(
    units: Groups, folds: int | None, test_size: float | None, seed: int
) -> np.ndarray:
    """Hold out consecutive blocks in turn."""
    rank, size = units.places()
    n_folds = _count(units, folds, size.min())
    return np.equal.outer(np.arange(n_folds), rank * n_folds // size)


def chronological_holdout(
    units: Groups, folds: int | None, test_size: float | None, seed: int
) -> np.ndarray:
    """Train on the earlier units and test on the last ``test_size``."""
    rank, size = units.places()
    return (rank >= size - np.array([_held_out(units, test_size, n) for n in size]))[np.newaxis]


def repeated_holdout(
    units: Groups, folds: int | None, test_size: float | None, seed: int
) -> np.ndarray:
    """Draw a stratified test set of ``test_size``, ``folds`` times (by default 10)."""
    n_test, rng = _held_out(units, test_size, len(units)), np.random.RandomState(seed)
    draws = [_draw(units.holds, units.lanes, n_test, rng) for _ in range(folds or _REPEATS)]
    return np.array(draws)


def balanced_holdout(
    units: Groups, folds: int | None, test_size: float | None, seed: int
) -> np.ndarray:
    """Draw as many test units of each class, ``folds`` times (by default 10).

    A share is that of the rarest class. The protocol then cuts the training set to equal classes.
    """
    if (units.holds.sum(axis=1) > 1).any():
        raise EmoframeError(
            f"{BALANCED} counts the {units.name}s of each class, and a {units.name} has several "
            "classes. Use `repeated-holdout`."
        )
    n_classes, fewest = units.holds.shape[1], units.holds.sum(axis=0).min()
    size = _TEST_SIZE if test_size is None else test_size
    if size >= 1 and size % n_classes:
        raise EmoframeError(
            f"a test_size of {size:g} cannot be shared equally among {n_classes} classes. "
            "Change it."
        )
    n_each = int(size) // n_classes if size >= 1 else ceil(size * fewest - 1e-9)
    if not 0 < n_each < fewest:
        raise EmoframeError(
            f"a test_size of {size:g} holds out {n_each} of the {fewest} {units.name}s of its "
            "rarest class. Change it."
        )
    rng = np.random.RandomState(seed)
    tests = np.zeros((folds or _REPEATS, len(units)), bool)
    for test, own in product(tests, units.holds.T):
        test[own] = _draw(units.holds[own], units.lanes[own], n_each, rng)
    return tests


def rotating_holdout(
    units: Groups, folds: int | None, test_size: float | None, seed: int
) -> np.ndarray:
    """Hold out a run of ``test_size`` units, from each unit in turn or ``folds`` of them."""
    n, n_test = len(units), _held_out(units, test_size, len(units))
    n_folds = _count(units, folds or n, n)
    starts = np.arange(n_folds) * n // n_folds
    return (np.arange(n) - starts[:, np.newaxis]) % n < n_test


def _draw(
    holds: np.ndarray, lanes: np.ndarray, n_drawn: int, rng: np.random.RandomState
) -> np.ndarray:
    """Pick evenly spaced units in the order of class and lane, which takes each in proportion."""
    n = len(holds)
    rank, shift = deal(holds, n, rng, lanes), rng.randint(n)
    return (rank * n_drawn + shift) % n < n_drawn


def _count(units: Groups, folds: int | None, most: int) -> int:
    if folds is None:
        return int(min(5, most) if units.name == "trial" else most)
    if not 2 <= folds <= most:
        raise EmoframeError(
            f"its {units.name}s allow from 2 to {most} folds, not {folds}. Change `folds`."
        )
    return folds


def _held_out(units: Groups, test_size: float | None, n: int) -> int:
    size = _TEST_SIZE if test_size is None else test_size
    count = int(size) if size >= 1 else ceil(size * n - 1e-9)
    if not 0 < count < n:
        raise EmoframeError(
            f"a test_size of {size:g} holds out {count} of its {n} {units.name}s. Change it."
        )
    return count


Split = Callable[[Groups, int | None, float | None, int], np.ndarray]
"""Returns which units each fold tests, as ``(n_folds, n_units)`` of bool."""

WITHIN_TRIAL = "within-trial"
BALANCED = "balanced-holdout"
SPLITS: dict[str, Split] = {
    "stratified": stratified,
    "chronological": chronological,
    "chronological-holdout": chronological_holdout,
    "repeated-holdout": repeated_holdout,
    BALANCED: balanced_holdout,
    "rotating-holdout": rotating_holdout,
}
