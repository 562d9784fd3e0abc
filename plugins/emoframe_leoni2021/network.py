"""The feed-forward network at each node."""

from typing import Any, Literal, Self

import numpy as np
from scipy.special import softmax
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
        return self._probabilities(self._hidden_sums(self._centred(X)))

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def permutation_importance(
        self, X: np.ndarray, y: np.ndarray, max_samples: int, seed: int
    ) -> np.ndarray:
        """Return :func:`emoframe.pipelines.permutation_importance` with one repeat, sooner.

        Shuffling a feature changes one term of each hidden unit's sum, so the others are kept.
        """
        rng = np.random.RandomState(seed)
        rows = rng.permutation(len(X))[:max_samples]
        X, truth = self._centred(X[rows]), np.searchsorted(self.classes_, y[rows])
        sums, changes = self._hidden_sums(X), X[rng.permutation(len(X))] - X

        def loss(shifted: np.ndarray) -> float:
            right = self._probabilities(shifted)[np.arange(len(X)), truth]
            return -np.log(np.maximum(right, 1e-12)).mean()

        terms = zip(changes.T, self._input_weights(), strict=True)
        shuffled = [loss(sums + np.outer(change, weights)) for change, weights in terms]
        return np.array(shuffled) - loss(sums)

    def _centred(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float32)
        return X - self.model_[0].mean_.astype(np.float32)

    def _input_weights(self) -> np.ndarray:
        """Return the hidden layer's weights, with the scaler's division taken into them."""
        scaler, dense = self.model_
        return (dense.coefs_[0] / scaler.scale_[:, np.newaxis]).astype(np.float32)

    def _hidden_sums(self, centred: np.ndarray) -> np.ndarray:
        sums = centred @ self._input_weights()
        sums += self.model_[-1].intercepts_[0]
        return sums

    def _probabilities(self, sums: np.ndarray) -> np.ndarray:
        dense = self.model_[-1]
        logits = dense.coefs_[1].T @ np.maximum(sums, 0).T + dense.intercepts_[1][:, np.newaxis]
        return softmax(logits, axis=0).T
