"""Guess labels from one fact about each epoch, with no EEG: the most that fact could explain."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from emoframe.evaluations.design.patterns import has_stimulus
from emoframe.evaluations.design.schedule import Schedule
from emoframe.evaluations.folds.protocol import LEVELS, codes, in_order_of
from emoframe.scoring.panels import joint_codes, totals

Predictor = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From training and test rows to evidence for each class, ``(n_test, n_classes)``; 0 for none."""

# Drift is slow: it tells early from late, but not one trial from the next.
_PARTS = 4
_STEPS = 200


def by_recording(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from the recording, and from the session."""
    yield _lookup(schedule, schedule.epochs["source"].to_numpy())
    yield _lookup(schedule, codes(schedule.epochs, LEVELS[:3]))


def by_subject(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from the subject."""
    yield _lookup(schedule, codes(schedule.epochs, LEVELS[:2]))


def by_stimulus(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from the stimulus, unless it is only another name for the class."""
    if (named := has_stimulus(schedule.epochs)).any():
        stimulus = pd.factorize(schedule.epochs["stimulus"].where(named))[0]
        yield _lookup(schedule, stimulus)
        # People rate one clip differently, and a model that knows them can learn each one's way.
        own = joint_codes(codes(schedule.epochs, LEVELS[:2]), stimulus + 1)
        yield _lookup(schedule, np.where(named, own, -1))


def by_time(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from how late an epoch comes, and from its neighbours."""
    subject, session = (codes(schedule.epochs, LEVELS[:depth]) for depth in (2, 3))
    order = _time_order(schedule.epochs)
    trial = pd.Series(in_order_of(order, codes(schedule.epochs, LEVELS)))
    for owner in subject, session:
        rank = trial.groupby(owner).rank(method="dense")
        progress = (rank - 0.5) / rank.groupby(owner).transform("max")
        part = (progress * _PARTS).to_numpy(int)
        yield _lookup(schedule, part)
    yield _lookup(schedule, joint_codes(session, part))
    yield _early_or_late(schedule, (progress * _STEPS).to_numpy(int))
    yield _neighbours(schedule, session, np.argsort(order))


def by_block(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from the block of trials, in sessions whose class seldom changes."""
    order = _time_order(schedule.epochs)
    session, trial = (codes(schedule.epochs, LEVELS[:depth])[order] for depth in (3, 4))
    y = schedule.y[order]
    new_block, new_trial = (np.diff(c, prepend=-1) != 0 for c in (joint_codes(session, y), trial))
    counts = pd.crosstab(session[new_trial], y[new_trial]).to_numpy()
    n_trials = counts.sum(axis=1)
    changes_by_chance = n_trials - np.sum(counts**2, axis=1) / n_trials
    blocked = np.bincount(session, new_block) - 1 <= changes_by_chance / 2
    block = np.where(blocked[session], np.cumsum(new_block), -1)
    yield _lookup(schedule, block[np.argsort(order)])


def by_place_in_trial(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from how far into its trial a window lies. Only long trials have late windows."""
    trials = schedule.epochs.groupby(list(LEVELS), sort=False)
    place = trials["start"].rank(method="first").to_numpy(int)
    # In a trial of several classes, such as the windows around an error, that is the task.
    is_plain = trials["label"].transform("nunique") == 1
    # If a class occurs only in such trials, being a plain trial would itself give the label away.
    if is_plain.groupby(schedule.y).any().all():
        yield _lookup(schedule, np.where(is_plain, place, -1))


def by_averaging(schedule: Schedule) -> Iterator[Predictor]:
    """Guess from how many trials were averaged, which sets the noise."""
    if "n_averaged" in schedule.epochs:
        counts = schedule.epochs["n_averaged"]
        yield _lookup(schedule, (counts > counts.mean()).to_numpy(int))


def by_copy(schedule: Schedule) -> Iterator[Predictor]:
    """Know the label of an epoch whose recording has a copy in the training set."""
    copy, source = schedule.epochs[["copy", "source"]].to_numpy().T

    def predict(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        trained = np.unique(source[train], return_index=True)[1]
        n_trained = np.bincount(copy[train[trained]], minlength=copy.max() + 1)
        n_others = n_trained[copy[test]] - np.isin(source[test], source[train])
        known = (copy[test] > 0) & (n_others > 0)
        return np.eye(len(schedule.classes))[schedule.y[test]] * known[:, np.newaxis]

    yield predict


def _time_order(epochs: pd.DataFrame) -> np.ndarray:
    return np.lexsort([epochs["start"], epochs["source"], codes(epochs, LEVELS[:3])])


def _lookup(schedule: Schedule, keys: np.ndarray) -> Predictor:
    """Answer with the share of each class's training epochs that have the key; -1 is no key."""
    y, n_classes = schedule.y, len(schedule.classes)

    def predict(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        cells = np.bincount((keys[train] + 1) * n_classes + y[train], None, size)
        counts = cells.reshape(-1, n_classes)
        shares = counts / np.maximum(counts.sum(axis=0), 1)
        shares[0] = 0
        return shares[keys[test] + 1]

    size = (keys.max() + 2) * n_classes
    return predict


def _early_or_late(schedule: Schedule, step: np.ndarray) -> Predictor:
    """Cut the session in two where that best parts the training classes, as a steady drift can."""

    def predict(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        counts = totals(step[train], schedule.y[train])
        before = np.cumsum(counts, axis=0) / np.maximum(counts.sum(axis=0), 1)
        after = before[-1] - before
        cut = np.argmax(before.max(axis=1) + after.max(axis=1))
        return _lookup(schedule, (step > cut).astype(int))(train, test)

    return predict


def _neighbours(schedule: Schedule, session: np.ndarray, time: np.ndarray) -> Predictor:
    """Answer with the classes of the training epochs just before and after, in the session."""
    one_hot = np.eye(len(schedule.classes))

    def predict(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        votes = np.zeros((len(test), len(one_hot)))
        train = train[np.argsort(time[train])]
        after = np.searchsorted(time[train], time[test])
        for side in (after - 1, after) if len(train) else ():
            rows = train[side.clip(0, len(train) - 1)]
            votes += one_hot[schedule.y[rows]] * (session[rows] == session[test])[:, np.newaxis]
        return votes

    return predict
