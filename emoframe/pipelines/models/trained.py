"""What all of emoframe's networks share before PyTorch is needed: settings, targets and split."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets

from emoframe.errors import EmoframeError
from emoframe.pipelines.context import FitContext, TrainTest


class TrainedNetwork(BaseEstimator):
    """Base of estimators that are trained by gradient descent."""

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if a size or a rate is out of range."""
        in_range = self._in_range()
        if wrong := [f"{key}={getattr(self, key)!r}" for key in in_range if not in_range[key]]:
            raise EmoframeError(f"The network's {', '.join(wrong)} is out of range.")

    def describe(self) -> dict[str, Any]:
        """Report the passes that ran, and the loss in each."""
        # A network from an older model file has none.
        return dict(getattr(self, "losses_", {}))

    def _in_range(self) -> dict[str, bool]:
        return {
            "weight_decay": self.weight_decay >= 0,
            "learning_rate": self.learning_rate > 0,
            "batch_size": self.batch_size >= 1,
            "max_epochs": self.max_epochs >= 1,
            "patience": self.patience is None or self.patience >= 1,
            "validation_fraction": 0 < self.validation_fraction < 1,
        }

    def _class_targets(self, y: np.ndarray) -> np.ndarray:
        """Set ``classes_``. Return a column for each class, and then a sample weight."""
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise EmoframeError("A network needs at least two classes; got one class.")
        weights = compute_sample_weight(self.class_weight, y)
        return np.column_stack([np.eye(len(self.classes_))[codes], weights]).astype(np.float32)

    def _rating_targets(self, y: np.ndarray) -> np.ndarray:
        """Set ``mean_`` and ``scale_``. Return the standardised rating, and a sample weight."""
        self.mean_, self.scale_ = float(y.mean()), float(y.std()) or 1.0
        return np.column_stack([(y - self.mean_) / self.scale_, np.ones(len(y))]).astype(np.float32)

    def _split_and_seed(self, y: np.ndarray, context: FitContext) -> tuple[TrainTest | None, int]:
        """Return the rows to train on and to stop by, if it stops early, and PyTorch's seed."""
        seed = int(check_random_state(self.random_state).randint(2**31))
        if self.patience is None:
            return None, seed
        return context.folds(y, max(2, round(1 / self.validation_fraction)), seed)[0], seed
