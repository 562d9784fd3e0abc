"""Features as normal scores of their ranks."""

from typing import Any, Self

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError


class RankNormaliser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replace each feature by the normal quantile of its rank among the values seen in ``fit``.

    Values between those are interpolated. One beyond them scores as the nearest does, so that
    after a short calibration it is no outlier, as it is for scikit-learn's
    ``QuantileTransformer``. A constant feature gives 0.

    Parameters
    ----------
    total_variance : float, optional
        Scale all the features alike, so that their variances add up to this.

    Attributes
    ----------
    values_, scores_ : ndarray, shape (n_features, n_samples)
        Each feature's values in order, and what they become.
    """

    def __init__(self, total_variance: float | None = None) -> None:
        self.total_variance = total_variance

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the variance is positive."""
        if self.total_variance is not None and not self.total_variance > 0:
            raise EmoframeError(f"total_variance must be above 0; got {self.total_variance}.")

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        self.check_parameters()
        X = validate_data(self, X, dtype=float)
        self.values_ = np.sort(X.T.copy())
        self.scores_ = ndtri((rankdata(self.values_, axis=1) - 0.5) / len(X))
        if self.total_variance is not None and (found := self.scores_.var(axis=1).sum()):
            self.scores_ *= np.sqrt(self.total_variance / found)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the scores, ``(n_samples, n_features)``."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=float)
        return np.column_stack(list(map(np.interp, X.T, self.values_, self.scores_)))
