"""Many settings of one classifier on the same data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import class_scores, fit_estimator, private


def sweep(
    classifiers: Mapping[int, Any], train: Any, y: np.ndarray, test: Any, context: FitContext
) -> Iterator[tuple[int, np.ndarray | Exception]]:
    """Yield each classifier's predictions for ``test``, or its class scores for the AUC."""
    for key, classifier in classifiers.items():
        try:
            fitted = fit_estimator(clone(classifier), private(train), y, context)
            ranks = context.metric == "roc_auc"
            yield key, class_scores(fitted, test) if ranks else fitted.predict(private(test))
        except Exception as error:
            yield key, error
