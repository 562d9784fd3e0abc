"""The RBF support vector machine, tuned on a base-2 grid."""

from collections.abc import Sequence
from typing import Literal

from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from emoframe.errors import unknown
from emoframe.pipelines import GroupedSearch
from emoframe.steps import Step

Grid = Literal["coarse", "wide"]

# Base-2 logarithms of C and of gamma. The wide grid's high penalties fit slowly on noisy data.
GRIDS = {
    "coarse": ((-1, 2, 5), (-7, -4, -1, 2)),
    "wide": (range(-5, 16, 2), range(-15, 4, 2)),
}


def tuned(features: Sequence[Step], grid: Grid, budget: int | None, folds: int) -> GroupedSearch:
    """Put the SVM after some steps, which are fitted anew in each inner fold."""
    if grid not in GRIDS:
        raise unknown("grid", grid, GRIDS)
    penalties, gammas = ([2.0**power for power in powers] for powers in GRIDS[grid])
    return GroupedSearch(
        Pipeline([*features, ("svm", SVC(class_weight="balanced"))]),
        {"svm__C": penalties, "svm__gamma": gammas},
        folds=folds,
        budget=budget,
    )


def tuned_svm(
    *, grid: Grid = "coarse", budget: int | None = None, folds: int = 10
) -> GroupedSearch:
    """Make an RBF SVM that searches C and gamma, for features from 0 to 1.

    Parameters
    ----------
    grid : {"coarse", "wide"}
        12 or 110 settings.
    budget : int, optional
        Try only so many, drawn at random.
    folds : int
        Inner folds.
    """
    return tuned([], grid, budget, folds)
