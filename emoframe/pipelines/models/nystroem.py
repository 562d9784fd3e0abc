"""A kernel machine whose time grows with the number of epochs, and not with its square."""

from typing import Any, Self

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import LinearSVC
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError

# Keeps landmarks that nearly coincide from magnifying the rounding of single precision.
_JITTER = 1e-4


class NystroemSVC(ClassifierMixin, BaseEstimator):
    """An RBF support vector machine on Nyström's approximation of the kernel.

    Its loss, ``C`` and ``gamma`` are those of scikit-learn's ``SVC``. Each class is set against
    the rest. The kernel is expressed in *landmarks*, which are training epochs drawn at random,
    and in its slopes at their centre. Those keep an effect in a few features from being lost among
    many, and are left out if the features outnumber the landmarks.

    Parameters
    ----------
    n_components : int
        The most landmarks. With all training epochs it equals ``SVC``, to the solver's tolerance.
    C : float
    gamma : float, optional
        By default ``SVC``'s ``"scale"``.
    class_weight : "balanced" or dict, optional
    random_state : int, optional
    """

    def __init__(
        self,
        n_components: int = 500,
        *,
        C: float = 1.0,
        gamma: float | None = None,
        class_weight: Any = "balanced",
        random_state: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.C = C
        self.gamma = gamma
        self.class_weight = class_weight
        self.random_state = random_state

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the numbers are above 0."""
        for name in "n_components", "C", "gamma":
            if (value := getattr(self, name)) is not None and not value > 0:
                raise EmoframeError(f"{name} must be above 0; got {value}.")

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_epochs, n_features)``."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        self.check_parameters()
        drawn = check_random_state(self.random_state).permutation(len(X))[: self.n_components]
        self.landmarks_ = X[drawn]
        self.gamma_ = self.gamma or 1 / (X.shape[1] * X.var() or 1)
        whitener = self._whitener()
        # The whitener is triangular, which halves the largest product.
        basis = self._basis(X, np.float32)
        embedded = blas.strmm(1, whitener, basis.T, trans_a=True, overwrite_b=True).T
        svm = LinearSVC(
            C=self.C,
            loss="hinge",
            tol=0.1,  # liblinear's own default, which it chose to match libsvm's accuracy.
            class_weight=self.class_weight,
            random_state=self.random_state,
        ).fit(embedded, y)
        self.classes_, self.intercept_ = svm.classes_, svm.intercept_
        self.weights_ = whitener @ svm.coef_.T
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return margins: ``(n_epochs,)`` for two classes, otherwise ``(n_epochs, n_classes)``."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        margins = self._basis(X) @ self.weights_ + self.intercept_
        return margins[:, 0] if len(self.classes_) == 2 else margins

    def predict(self, X: Any) -> np.ndarray:
        """Return the class with the widest margin."""
        margins = self.decision_function(X)
        return self.classes_[(margins > 0).astype(int) if margins.ndim == 1 else margins.argmax(1)]

    def _basis(self, X: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Return each epoch's kernel with the landmarks, and then that kernel's slopes."""
        centre, scale = self.landmarks_.mean(axis=0), np.sqrt(2 * self.gamma_)
        X, landmarks = (((rows - centre) * scale).astype(dtype) for rows in (X, self.landmarks_))
        half_squares = np.sum(X**2, axis=1, keepdims=True) / 2
        kernel = X @ landmarks.T
        kernel -= half_squares
        kernel -= np.sum(landmarks**2, axis=1) / 2
        np.exp(np.minimum(kernel, 0, out=kernel), out=kernel)
        if X.shape[1] > len(landmarks):
            return kernel
        return np.hstack([kernel, np.exp(-half_squares) * X])

    def _whitener(self) -> np.ndarray:
        """Return the upper triangle that makes the basis orthonormal in the kernel's space."""
        of_landmarks = self._basis(self.landmarks_)
        # The slopes are orthonormal already, and Cholesky's method reads only the upper triangle.
        identity = np.eye(of_landmarks.shape[1])
        gram = np.vstack([of_landmarks, identity[len(of_landmarks) :]])
        return solve_triangular(cholesky(gram + _JITTER * identity), identity)
