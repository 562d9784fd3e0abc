"""Keep a fold's training set from betraying the classes of its test set.

Where folds differ in their classes, what one fold tests is what its training set lacks. A model
that only follows its training mix is then wrong more often than chance: leaving out one of six
patients and six controls, it is wrong every time. So those folds all train on the same numbers.
"""

from collections.abc import Sequence

import numpy as np

from emoframe.pipelines.context import FitContext, TrainTest
from emoframe.scoring.panels import Generalisation, Panels


def level(
    folds: Sequence[TrainTest],
    y: np.ndarray,
    datasets: np.ndarray,
    context: FitContext,
    generalisation: Generalisation,
    seed: int,
) -> list[np.ndarray]:
    """Return each fold's training rows, cut down if the score compares epochs across folds."""
    trains, rng = [train for train, _ in folds], np.random.default_rng(seed)
    for dataset in np.unique(datasets):  # Each has a score of its own.
        tests = {k: test[datasets[test] == dataset] for k, (_, test) in enumerate(folds)}
        own = {k: (trains[k], test) for k, test in tests.items() if len(test)}
        if len(own) > 1:
            levelled = _level(list(own.values()), y, context, generalisation, rng)
            for k, train in zip(own, levelled, strict=True):
                trains[k] = train
    return trains


def _level(
    folds: Sequence[TrainTest],
    y: np.ndarray,
    context: FitContext,
    generalisation: Generalisation,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    trains = [train for train, _ in folds]
    tested = np.concatenate([test for _, test in folds])
    fold = np.repeat(np.arange(len(folds)), [len(test) for _, test in folds])
    places = context.places_of(tested)
    panels = Panels.of(y[tested], np.column_stack([places, fold]), generalisation)
    across_folds = panels.span(fold)
    if not across_folds.any():
        return trains
    # A model can also follow the mix of a subject or session that it recognises.
    for panel in np.unique(panels.code[across_folds]) if generalisation.unit == "trial" else ():
        rows = panels.code == panel
        own = np.isin(context.places_of(slice(None))[:, 1], places[rows, 1])
        involved = np.unique(fold[rows])
        quotas = _fewest([trains[k][own[trains[k]]] for k in involved], y)
        if not quotas[y[tested[rows]]].all():
            if own.all():
                continue
            quotas[:] = 0
        for k in involved:
            kept = _within(quotas, trains[k][own[trains[k]]], y, context, rng)
            trains[k] = np.union1d(trains[k][~own[trains[k]]], kept)
    quotas = _fewest(trains, y)
    return [_within(quotas, train, y, context, rng) for train in trains]


def _fewest(trains: Sequence[np.ndarray], y: np.ndarray) -> np.ndarray:
    """Return the fewest epochs of each class that any of the training sets has."""
    return np.min([np.bincount(y[train], minlength=y.max() + 1) for train in trains], axis=0)


def _within(
    quotas: np.ndarray,
    train: np.ndarray,
    y: np.ndarray,
    context: FitContext,
    rng: np.random.Generator,
) -> np.ndarray:
    """Keep so many epochs of each class. Whole groups go first, so that their numbers match too."""
    draws = [rng.random(groups.max() + 1)[groups[train]] for groups in context.levels.T]
    shuffled = train[np.lexsort(draws[::-1])]
    kept = [shuffled[y[shuffled] == code][:quota] for code, quota in enumerate(quotas)]
    return np.sort(np.concatenate(kept))
