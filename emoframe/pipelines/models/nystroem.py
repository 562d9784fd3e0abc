"""A kernel machine whose time grows with the number of epochs, and not with its square."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.kernel_approximation import Nystroem
from sklearn.svm import LinearSVC
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError


class NystroemSVC(ClassifierMixin, BaseEstimator):
    """An RBF support vector machine on Nyström's approximation of the kernel.

    Its loss, ``C`` and ``gamma`` are those of scikit-learn's ``SVC``. Each class is set against
    the rest.

    Parameters
    ----------
    n_components : int
        The most training epochs that the kernel is expressed in. With all of them it is exact.
    C : float
    gamma : float, optional
        By default ``SVC``'s ``"scale"``.
    class_weight : "balanced" or dict, optional
    random_state : int, optional
    """

    def __init__(
        self,
        n_components: int = 1000,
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
        self.kernel_ = Nystroem(
            gamma=self.gamma or 1 / (X.shape[1] * X.var() or 1),
            n_components=min(self.n_components, len(X)),
            random_state=self.random_state,
        )
        self.svm_ = LinearSVC(
            C=self.C,
            loss="hinge",
            tol=0.1,  # liblinear's own default, which it chose to match libsvm's accuracy.
            class_weight=self.class_weight,
            random_state=self.random_state,
        )
        self.classes_ = self.svm_.fit(self.kernel_.fit_transform(X), y).classes_
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return margins: ``(n_epochs,)`` for two classes, otherwise ``(n_epochs, n_classes)``."""
        features = self._features(X)
        return self.svm_.decision_function(features)

    def predict(self, X: Any) -> np.ndarray:
        """Return the class with the widest margin."""
        features = self._features(X)
        return self.svm_.predict(features)

    def _features(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.kernel_.transform(validate_data(self, X, reset=False, dtype=np.float64))
