"""The samples themselves as features."""

from typing import Any

import numpy as np

from emoframe.steps import StatelessTransformer, as_epochs


class Flatten(StatelessTransformer):
    """Lay each epoch out as one row."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, ...)`` into ``(n_epochs, n_features)``."""
        X = as_epochs(X, self) if hasattr(X, "get_data") else np.asarray(X)
        return X.reshape(len(X), -1)
