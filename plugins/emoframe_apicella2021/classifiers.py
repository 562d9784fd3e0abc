"""Table 1: the four classifiers, and the ranges that they are searched in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from emoframe.pipelines import GroupedSearch, NetworkClassifier
from emoframe.steps import Step
from emoframe_apicella2021.discriminant import KINDS, Discriminant
from emoframe_apicella2021.neighbours import DISTANCES, WEIGHTS, NearestNeighbours
from emoframe_apicella2021.svm import KERNELS, SupportVectorMachine

Classifier = Literal["knn", "svm", "lda", "ann"]


@dataclass(frozen=True)
class Row:
    """A classifier, the values of its hyperparameters, and how many settings to try by default."""

    make: Callable[[], Any]
    ranges: dict[str, Sequence[Any]]
    budget: int


def _decades(first: int, last: int) -> list[float]:
    """List half-decade steps from ``10 ** first`` to ``10 ** last``."""
    return [float(f"{10 ** (half / 2):.3g}") for half in range(2 * first, 2 * last + 1)]


network = partial(
    NetworkClassifier,
    hidden=(100,),
    weight_decay=1e-3,
    learning_rate=0.01,
    batch_size=256,
    max_epochs=30,
    class_weight="balanced",
)

TABLE_1: dict[Classifier, Row] = {
    "knn": Row(
        NearestNeighbours,
        {
            "distance": DISTANCES,
            "weights": WEIGHTS,
            "exponent": (0.5, 1.0, 1.5, 2.0, 2.5, 3.0),
            "n_neighbors": (1, 2, 3, 4, 5),
        },
        budget=30,
    ),
    "svm": Row(
        SupportVectorMachine,
        {
            "box_constraint": _decades(-3, 3),
            "kernel": KERNELS,
            "kernel_scale": _decades(-3, 3),
            "order": (2, 3, 4),
        },
        budget=30,
    ),
    "lda": Row(
        Discriminant,
        {"gamma": [tenths / 10 for tenths in range(11)], "delta": _decades(-6, 3), "kind": KINDS},
        budget=30,
    ),
    "ann": Row(
        network,
        {
            "activation": ("relu", "sigmoid", "tanh"),
            "hidden": [(units,) for units in range(25, 201, 25)],
        },
        budget=6,
    ),
}


def tuned(features: Sequence[Step], name: Classifier, budget: int | None = None) -> Any:
    """Put a classifier after some steps, and search its ranges in three inner folds.

    The steps are fitted anew in each inner fold. ``budget`` settings are drawn at random; with 0
    there is no search, and the classifier keeps its own defaults.
    """
    row = TABLE_1[name]
    # The paper scales nothing, but a network trains badly on inputs far from zero.
    scaler = [("centre", StandardScaler(with_std=False))] if name == "ann" else []
    pipeline = Pipeline([*features, *scaler, (name, row.make())])
    if budget == 0:
        return pipeline
    grid = {f"{name}__{key}": list(values) for key, values in row.ranges.items()}
    return GroupedSearch(pipeline, grid, folds=3, budget=budget or row.budget)


def tuned_knn(*, budget: int | None = None) -> Any:
    """Make k-NN that searches ``budget`` settings of Table 1; by default 30."""
    return tuned([], "knn", budget)


def tuned_svm(*, budget: int | None = None) -> Any:
    """Make an SVM that searches ``budget`` settings of Table 1; by default 30."""
    return tuned([], "svm", budget)


def tuned_lda(*, budget: int | None = None) -> Any:
    """Make a discriminant that searches ``budget`` settings of Table 1; by default 30."""
    return tuned([], "lda", budget)


def tuned_ann(*, budget: int | None = None) -> Any:
    """Make a network that searches ``budget`` settings of Table 1; by default 6."""
    return tuned([], "ann", budget)
