"""Send each classifier down its fast path, or fit it plainly."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import Upstream, class_scores, fit_estimator, private
from emoframe.pipelines.search import kernels, logistic, neighbours, ridge

# Each yields outputs for the settings that it can serve exactly, and leaves out the rest.
_FAST: dict[type, Callable[..., Iterator[tuple[int, np.ndarray]]]] = {
    KNeighborsClassifier: neighbours.sweep,
    RidgeClassifier: ridge.sweep,
    SVC: kernels.sweep,
}
# Likewise for labellings.
_FAST_RELABELLED: dict[type, Callable[..., Iterator[tuple[int, np.ndarray]]]] = {
    KNeighborsClassifier: neighbours.relabelled,
    LogisticRegression: logistic.relabelled,
    SVC: kernels.relabelled,
}


def sweep(
    classifiers: Mapping[int, Any],
    train: Any,
    y: np.ndarray,
    test: Any,
    context: FitContext,
    upstream: Upstream | None = None,
) -> Iterator[tuple[int, np.ndarray | Exception]]:
    """Yield each classifier's predictions for ``test``, or its class scores for the AUC."""
    ranks, left = context.target.needs_evidence(context.metric), dict(classifiers)
    if all(_is_table(X) for X in (train, test)):
        for kind, fast in _FAST.items():
            family = {key: member for key, member in left.items() if type(member) is kind}
            # Whatever goes wrong here, the plain route below meets again and reports properly.
            with suppress(Exception):
                for key, output in fast(family, train, y, test, ranks) if len(family) > 1 else ():
                    del left[key]
                    yield key, output
    for key, classifier in left.items():
        try:
            fitted = fit_estimator(clone(classifier), private(train), y, context, upstream)
            yield (
                key,
                class_scores(fitted, private(test)) if ranks else fitted.predict(private(test)),
            )
        except Exception as error:
            yield key, error


def relabelled(
    classifier: Any, train: Any, labels: Mapping[int, np.ndarray], test: Any, context: FitContext
) -> dict[int, np.ndarray]:
    """Return a classifier's outputs under those labellings that a fast path serves."""
    fast = _FAST_RELABELLED.get(type(classifier))
    if fast and len(labels) > 1 and all(_is_table(X) for X in (train, test)):
        ranks = context.target.needs_evidence(context.metric)
        with suppress(Exception):
            return dict(fast(classifier, train, labels, test, ranks))
    return {}


def _is_table(X: Any) -> bool:
    is_matrix = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype == float
    return is_matrix and bool(np.isfinite(X).all())
