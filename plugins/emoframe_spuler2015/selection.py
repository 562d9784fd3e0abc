"""Feature selection by R squared."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError


def r_squared(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the share of each column's variance that the classes explain; 0 if it is constant.

    For two classes this is the squared correlation with the label.
    """
    members = np.equal.outer(np.unique(y), y).astype(float)
    centred = X - X.mean(axis=0)
    between = ((members @ centred) ** 2 / members.sum(axis=1, keepdims=True)).sum(axis=0)
    total = np.einsum("nf,nf->f", centred, centred)
    return np.divide(between, total, np.zeros(len(total)), where=np.ptp(X, axis=0) > 0)


class SelectRSquared(TransformerMixin, BaseEstimator):
    """Keep the features with the highest R squared in the training data.

    Parameters
    ----------
    k : int
        How many to keep, or all if there are fewer.

    Attributes
    ----------
    scores_ : ndarray, shape (n_features,)
    selected_ : ndarray of int
        The columns that are kept, best first.
    """

    needs_classes = True

    def __init__(self, k: int = 20) -> None:
        self.k = k

    def fit(self, X: Any, y: Any) -> Self:
        """Rank the columns of ``(n_epochs, n_features)``."""
        if self.k < 1:
            raise EmoframeError(f"At least one feature must be selected; got k={self.k}.")
        X, y = validate_data(self, X, y, dtype=float)
        self.scores_ = r_squared(X, y)
        self.selected_ = np.argsort(-self.scores_, kind="stable")[: self.k]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Keep the selected columns."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False)[:, self.selected_]

    def describe(self) -> dict[str, Any]:
        """Report the selected columns and their R squared."""
        return {
            "selected": self.selected_.tolist(),
            "r_squared": self.scores_[self.selected_].round(6).tolist(),
        }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
