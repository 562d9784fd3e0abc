"""Steps that adapt to each person from that person's unlabelled data."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted


class PerSubject(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Fit a transformer anew for each subject, on that subject's unlabelled data.

    That includes the test subject, so an evaluation allows it only with ``calibration``, and marks
    the results. Only stateless steps may come before it. Outside emoframe's evaluations it knows
    no subjects, and is fitted on the training data like any other step.

    Parameters
    ----------
    transformer : transformer
        It is never shown a label.
    """

    calibrates = True

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit on one subject's data."""
        self.transformer_ = clone(self.transformer).fit(X)
        self.n_features_in_ = np.shape(X)[1]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Transform that subject's data."""
        check_is_fitted(self)
        return self.transformer_.transform(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.transformer).input_tags
        return tags
