"""Keep a fold's training set from betraying the classes of its test set.

Where folds differ in their classes, what one fold tests is what its training set lacks. A model
that only follows its training mix is then wrong more often than chance: leaving out one of six
patients and six controls, it is wrong every time. So those folds all train on the same numbers.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from emoframe.pipelines.context import FitContext, TrainTest
from emoframe.scoring.panels import Generalisation, Panels


def level(
    folds: Sequence[TrainTest],
    ys: Sequence[np.ndarray],
    datasets: np.ndarray,
    context: FitContext,
    generalisation: Generalisation,
    seed: int,
) -> list[np.ndarray]:
    """Return each fold's training rows, cut down if the score compares epochs across folds.

    ``ys`` has the classes of all the rows, as each fold sees them.
    """
    trains, rng = [train for train, _ in folds], np.random.default_rng(seed)
    for dataset in np.unique(datasets):  # Each has a score of its own.
        tests = {k: test[datasets[test] == dataset] for k, (_, test) in enumerate(folds)}
        own = {k: (trains[k], test) for k, test in tests.items() if len(test)}
        if len(own) > 1:
            levelled = _level(
                list(own.values()), [ys[k] for k in own], context, generalisation, rng
            )
            for k, train in zip(own, levelled, strict=True):
                trains[k] = train
    return trains


def equalise(
    train: np.ndarray, y: np.ndarray, context: FitContext, rng: np.random.Generator
) -> np.ndarray:
    """Keep equal numbers of units of each class, and of epochs, drawn at random.

    Equal units alone would not do: a fold that tests a class's long trials would then train on
    less of that class. Nor would equal epochs, which one long trial could supply.
    """
    rows = pd.DataFrame({"unit": context.levels[train, 0], "label": y[train]}, train)
    rows = rows.sample(frac=1, random_state=rng)
    # Sorted by turn, each unit gives one epoch before any gives another.
    rows["turn"] = rows.groupby("unit").cumcount()
    units = rows[rows["turn"] == 0].sample(frac=1, random_state=rng)
    rows = rows[rows["unit"].isin(_equal_classes(units)["unit"])]
    return np.sort(_equal_classes(rows.sort_values("turn", kind="stable")).index)


def _equal_classes(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the first rows of each class, as many as the rarest one has."""
    classes = rows.groupby("label")
    return classes.head(classes.size().min())


def _level(
    folds: Sequence[TrainTest],
    ys: Sequence[np.ndarray],
    context: FitContext,
    generalisation: Generalisation,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    trains = [train for train, _ in folds]
    tested = np.concatenate([test for _, test in folds])
    fold = np.repeat(np.arange(len(folds)), [len(test) for _, test in folds])
    places = context.places_of(tested)
    y_tested = np.concatenate([y[test] for y, (_, test) in zip(ys, folds, strict=True)])
    panels = Panels.of(y_tested, np.column_stack([places, fold]), generalisation)
    across_folds = panels.span(fold)
    if not across_folds.any():
        return trains
    n_classes = max(y.max() for y in ys) + 1
    # A model can also follow the mix of a subject or session that it recognises.
    for panel in np.unique(panels.code[across_folds]) if generalisation.unit == "trial" else ():
        rows = panels.code == panel
        own = np.isin(context.places_of(slice(None))[:, 1], places[rows, 1])
        involved = np.unique(fold[rows])
        quotas = _fewest([ys[k][trains[k][own[trains[k]]]] for k in involved], n_classes)
        if not quotas[y_tested[rows]].all():
            if own.all():
                continue
            quotas[:] = 0
        for k in involved:
            kept = _within(quotas, trains[k][own[trains[k]]], ys[k], context, rng)
            trains[k] = np.union1d(trains[k][~own[trains[k]]], kept)
    labelled = list(zip(trains, ys, strict=True))
    quotas = _fewest([y[train] for train, y in labelled], n_classes)
    return [_within(quotas, train, y, context, rng) for train, y in labelled]


def _fewest(labels: Sequence[np.ndarray], n_classes: int) -> np.ndarray:
    """Return the fewest epochs of each class that any of the training sets has."""
    return np.min([np.bincount(y, minlength=n_classes) for y in labels], axis=0)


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
