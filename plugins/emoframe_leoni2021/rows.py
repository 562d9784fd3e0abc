"""The two representations: an ERP as a table of instants, or as a table of channels."""

from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines import FitContext, class_probabilities, fit_estimator
from emoframe.steps import as_epochs

Rows = Literal["spatial", "temporal"]


def as_rows(X: np.ndarray, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Lay ``(n_epochs, n_channels, n_times)`` out as a table, and say whose each row is.

    A spatial row is one instant, with the channels as features. A temporal row is one channel,
    with the instants as features.
    """
    if rows not in ("spatial", "temporal"):
        raise unknown("kind of rows", rows, ("spatial", "temporal"))
    # Both classifiers work in single precision.
    stacked = np.ascontiguousarray(X.swapaxes(1, 2) if rows == "spatial" else X, np.float32)
    n_epochs, n_rows, n_features = stacked.shape
    return stacked.reshape(-1, n_features), np.repeat(np.arange(n_epochs), n_rows)


class RowVote(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Train a classifier on the rows of ERPs, and label an ERP by its rows' mean probability.

    It takes whole ERPs, so no split, outer or inner, can part an ERP's rows.

    Parameters
    ----------
    estimator : classifier or Pipeline
        It gets ``(n_rows, n_features)``.
    rows : {"spatial", "temporal"}
        See :func:`as_rows`.

    Attributes
    ----------
    estimator_ : classifier
    """

    def __init__(self, estimator: Any, rows: Rows = "spatial") -> None:
        self.estimator = estimator
        self.rows = rows

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit on ``(n_epochs, n_channels, n_times)``."""
        X, y = as_epochs(X, self), column_or_1d(y)
        if len(X) != len(y):
            raise EmoframeError(f"There are {len(y)} labels for {len(X)} epochs.")
        table, owner = as_rows(X, self.rows)
        context = FitContext.of(len(y), groups, context).take(owner)
        self.estimator_ = fit_estimator(clone(self.estimator), table, y[owner], context)
        self.classes_ = np.unique(y)
        self.n_features_in_ = X.shape[1]
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the mean of each ERP's rows' probabilities, ``(n_epochs, n_classes)``."""
        check_is_fitted(self)
        X = as_epochs(X, self)
        votes = class_probabilities(self.estimator_, as_rows(X, self.rows)[0])
        return votes.reshape(len(X), -1, len(self.classes_)).mean(axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Return the class with the most votes."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each channel's importance, where rows are spatial and the classifier has any."""
        if self.rows != "spatial":
            raise AttributeError("The features of temporal rows are not channels.")
        return self.estimator_.feature_importances_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
