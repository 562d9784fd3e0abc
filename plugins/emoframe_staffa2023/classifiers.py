"""The paper's classifiers, each with its search, to follow any features."""

from functools import partial

from sklearn.base import clone

from emoframe.pipelines import GroupedSearch
from emoframe_staffa2023.grids import CLASSIFIERS, GRIDS, GridName


def search(
    classifier: str, /, *, grid: GridName = "reduced", folds: int = 3, budget: int | None = None
) -> GroupedSearch:
    """Make one of :data:`CLASSIFIERS`, tuned in grouped inner folds.

    Parameters
    ----------
    classifier : str
    grid : {"reduced", "collapsed", "printed"}
        See :mod:`emoframe_staffa2023.grids`.
    folds, budget : int
        See :class:`emoframe.pipelines.GroupedSearch`.
    """
    estimator = clone(CLASSIFIERS[classifier])
    return GroupedSearch(estimator, GRIDS[grid][classifier], folds=folds, budget=budget)


svm_linear = partial(search, "svm-linear")
svm_poly = partial(search, "svm-poly")
svm_rbf = partial(search, "svm-rbf")
linear_svc = partial(search, "linear-svc")
tree = partial(search, "tree")
forest = partial(search, "forest")
knn = partial(search, "knn")
