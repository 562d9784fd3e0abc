"""A feed-forward network as a scikit-learn classifier or regressor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from scipy.special import expit, log_expit, softmax
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import require_extra
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.models.trained import TrainedNetwork

_ACTIVATIONS: dict[str, Any] = {
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "sigmoid": expit,
}


class _Network(TrainedNetwork):
    """What the classifier and the regressor share: their checks, training and forward pass."""

    def _in_range(self) -> dict[str, bool]:
        own = {"hidden": min(self.hidden, default=1) >= 1, "dropout": 0 <= self.dropout < 1}
        return own | super()._in_range()

    def _train(
        self, X: np.ndarray, y: np.ndarray, targets: np.ndarray, context: FitContext
    ) -> None:
        """Fit the weights to ``targets``: a column for each output, and then a sample weight."""
        require_extra("torch", "A network")
        from emoframe.pipelines.models.network_training import train

        fitted = train(self, X, targets, *self._split_and_seed(y, context))
        self.coefs_, self.intercepts_, self.losses_ = fitted
        self.n_iter_ = self.losses_["passes"]

    def _outputs(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=float)
        for weights, biases in zip(self.coefs_[:-1], self.intercepts_[:-1], strict=True):
            X = _ACTIVATIONS[self.activation](X @ weights + biases)
        return X @ self.coefs_[-1] + self.intercepts_[-1]


class NetworkClassifier(ClassifierMixin, _Network):
    """Dense layers with Glorot-uniform weights and a softmax, trained in PyTorch through skorch.

    The fitted weights are NumPy arrays, so predicting and saving need no PyTorch.

    Parameters
    ----------
    hidden : sequence of int
        Units in each hidden layer.
    activation : {"relu", "tanh", "sigmoid"}
    dropout : float
        The share of hidden units dropped in training.
    weight_decay : float
        L2 penalty.
    loss : {"cross-entropy", "squared-error", "binary-cross-entropy"}
        The last gives each class a sigmoid in place of the softmax.
    optimizer : {"adam", "adamax", "sgd", "rmsprop"}
    learning_rate : float
    batch_size, max_epochs : int
    patience : int, optional
        Stop after this many epochs without a lower loss on held-out trials, and keep the best
        weights. By default all the data trains, for ``max_epochs``.
    validation_fraction : float
        About this share of the groups is held out for ``patience``.
    class_weight : "balanced" or dict, optional
    random_state : int, optional

    Attributes
    ----------
    coefs_, intercepts_ : list of ndarray
        Each layer's weights, ``(n_in, n_out)``, and biases.
    n_iter_ : int
        Epochs run.
    """

    def __init__(
        self,
        hidden: Sequence[int] = (64,),
        *,
        activation: Literal["relu", "tanh", "sigmoid"] = "relu",
        dropout: float = 0.0,
        weight_decay: float = 0.0,
        loss: Literal["cross-entropy", "squared-error", "binary-cross-entropy"] = "cross-entropy",
        optimizer: Literal["adam", "adamax", "sgd", "rmsprop"] = "adam",
        learning_rate: float = 1e-3,
        batch_size: int = 64,
        max_epochs: int = 100,
        patience: int | None = None,
        validation_fraction: float = 0.2,
        class_weight: Literal["balanced"] | dict[Any, float] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.activation = activation
        self.dropout = dropout
        self.weight_decay = weight_decay
        self.loss = loss
        self.optimizer = optimizer
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.max_epochs = max_epochs
        self.patience = patience
        self.validation_fraction = validation_fraction
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Train on ``(n_samples, n_features)``. Early stopping keeps ``groups`` whole."""
        X, y = validate_data(self, X, y, dtype=np.float32)
        self._train(X, y, self._class_targets(y), FitContext.of(len(y), groups, context))
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        logits = self._outputs(X)
        return softmax(log_expit(logits) if self.loss == "binary-cross-entropy" else logits, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class NetworkRegressor(RegressorMixin, _Network):
    """Dense layers with one linear output, trained on the squared error of standardised ratings.

    Its parameters are those of :class:`NetworkClassifier`, without ``loss`` and ``class_weight``.
    """

    loss = "linear-squared-error"

    def __init__(
        self,
        hidden: Sequence[int] = (64,),
        *,
        activation: Literal["relu", "tanh", "sigmoid"] = "relu",
        dropout: float = 0.0,
        weight_decay: float = 0.0,
        optimizer: Literal["adam", "adamax", "sgd", "rmsprop"] = "adam",
        learning_rate: float = 1e-3,
        batch_size: int = 64,
        max_epochs: int = 100,
        patience: int | None = None,
        validation_fraction: float = 0.2,
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.activation = activation
        self.dropout = dropout
        self.weight_decay = weight_decay
        self.optimizer = optimizer
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.max_epochs = max_epochs
        self.patience = patience
        self.validation_fraction = validation_fraction
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Train on ``(n_samples, n_features)``. Early stopping keeps ``groups`` whole."""
        X, y = validate_data(self, X, y, dtype=np.float32, y_numeric=True)
        context = replace(FitContext.of(len(y), groups, context), metric="pearson_r")
        self._train(X, y, self._rating_targets(y), context)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return a rating for each sample."""
        return self._outputs(X)[:, 0] * self.scale_ + self.mean_
