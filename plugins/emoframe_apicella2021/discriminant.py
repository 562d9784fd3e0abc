"""Discriminant analysis, with the six types of Table 1."""

from typing import Any, Literal, Self, get_args

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError, unknown
from emoframe_apicella2021.axes import principal_axes

Kind = Literal[
    "linear", "quadratic", "diagLinear", "diagQuadratic", "pseudoLinear", "pseudoQuadratic"
]
KINDS: tuple[Kind, ...] = get_args(Kind)

_LEAST_GAMMA = 1e-8


class Discriminant(ClassifierMixin, BaseEstimator):
    """A Gaussian for each class, with equal priors.

    Parameters
    ----------
    kind : str
        One of :data:`KINDS`. Linear types share one covariance and quadratic ones have one for
        each class; ``diag`` keeps only its diagonal, and ``pseudo`` takes its pseudo-inverse.
    gamma : float
        For ``"linear"`` and ``"quadratic"``: how far, from 0 to 1, the covariance is shrunk to its
        diagonal. At least 1e-8 is used, so that it always has an inverse.
    delta : float
        For the linear types: smaller coefficients, on standardised features, are set to zero.
    """

    def __init__(self, kind: Kind = "linear", *, gamma: float = 0.5, delta: float = 0.0) -> None:
        self.kind = kind
        self.gamma = gamma
        self.delta = delta

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        if self.kind not in KINDS:
            raise unknown("discriminant type", self.kind, KINDS)
        if not 0 <= self.gamma <= 1 or self.delta < 0:
            raise EmoframeError(
                f"gamma must be from 0 to 1 and delta not below 0; got {self.gamma} and "
                f"{self.delta}."
            )
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.means_ = np.array([X[codes == code].mean(axis=0) for code in np.unique(codes)])
        residuals = X - self.means_[codes]
        # A feature may be constant within a class; one that is constant in all is given a unit.
        spread = X.std(axis=0)
        floor = np.where(spread > 1e-12 * np.abs(X).max(axis=0), 1e-6 * spread, 1.0)
        if self._is_quadratic():
            parts = [residuals[codes == code] for code in np.unique(codes)]
            fits = [self._precision(part, len(part) - 1, floor) for part in parts]
            self.scales_, self.axes_, self.gains_, self.log_dets_ = map(
                list, zip(*fits, strict=True)
            )
            return self
        scale, axes, gains, _ = self._precision(residuals, len(X) - len(self.means_), floor)
        centre = self.means_.mean(axis=0)
        offsets = (self.means_ - centre) / scale
        weights = offsets * self._base() + (offsets @ axes * gains) @ axes.T
        weights[np.abs(weights) < self.delta] = 0
        self.coef_ = weights / scale
        self.intercept_ = -np.vecdot(self.coef_, (self.means_ + centre) / 2)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return posterior probabilities, ``(n_samples, n_classes)``."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=float)
        if not self._is_quadratic():
            return softmax(X @ self.coef_.T + self.intercept_, axis=1)
        costs = np.empty((len(X), len(self.classes_)))
        for code, mean in enumerate(self.means_):
            z = (X - mean) / self.scales_[code]
            along = (z @ self.axes_[code]) ** 2 @ self.gains_[code]
            costs[:, code] = self._base() * np.vecdot(z, z) + along + self.log_dets_[code]
        return softmax(-costs / 2, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _is_quadratic(self) -> bool:
        return self.kind.lower().endswith("quadratic")

    def _shrinkage(self) -> float:
        if self.kind.startswith("pseudo"):
            return 0.0
        return 1.0 if self.kind.startswith("diag") else max(self.gamma, _LEAST_GAMMA)

    def _base(self) -> float:
        """Return the precision in directions where the training data does not vary."""
        return 1 / gamma if (gamma := self._shrinkage()) else 0.0

    def _precision(
        self, residuals: np.ndarray, degrees: int, floor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Invert a covariance without forming it: raw samples give up to 98304 features.

        On features divided by ``scale`` the inverse is ``base * I + axes @ diag(gains) @ axes.T``.
        The last value is the covariance's log determinant.
        """
        gamma = self._shrinkage()
        scale = np.maximum(np.sqrt(np.sum(residuals**2, axis=0) / max(degrees, 1)), floor)
        variances, axes = np.empty(0), np.empty((len(scale), 0))
        if gamma < 1:
            variances, axes = principal_axes(residuals / scale, degrees)
        shrunk = (1 - gamma) * variances + gamma
        log_det = 2 * np.log(scale).sum() + np.log(shrunk).sum()
        log_det += (len(scale) - len(shrunk)) * np.log(gamma or 1)
        return scale, axes, 1 / shrunk - self._base(), float(log_det)
