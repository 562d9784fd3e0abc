"""The feed-forward network at each node."""

from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.pipelines import NetworkClassifier


class Network(ClassifierMixin, BaseEstimator):
    """The paper's network, on standardised input. It gives no optimiser, penalty or schedule.

    Parameters
    ----------
    max_epochs : int
    class_weight : "balanced", optional
    random_state : int, optional

    Attributes
    ----------
    model_ : Pipeline
        The scaler and the :class:`~emoframe.pipelines.NetworkClassifier`.
    """

    def __init__(
        self,
        *,
        max_epochs: int = 20,
        class_weight: Literal["balanced"] | None = "balanced",
        random_state: int | None = None,
    ) -> None:
        self.max_epochs = max_epochs
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Train on ``(n_samples, n_features)``."""
        X, y = validate_data(self, X, y, dtype=np.float32)
        dense = NetworkClassifier(
            (64,),
            dropout=0.5,
            weight_decay=1e-4,
            loss="squared-error",
            # A deep node of a small montage has few rows; in one batch it would hardly train.
            batch_size=min(256, max(1, len(X) // 10)),
            **self.get_params(),
        )
        self.model_ = make_pipeline(StandardScaler(), dense).fit(X, y)
        self.classes_ = dense.classes_
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        check_is_fitted(self)
        return self.model_.predict_proba(validate_data(self, X, reset=False, dtype=np.float32))

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
