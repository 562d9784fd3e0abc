"""The boosted trees at each node."""

from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
import xgboost
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError


class BoostedTrees(ClassifierMixin, BaseEstimator):
    """XGBoost with the paper's settings, for any labels.

    Unlike ``XGBClassifier`` it weighs classes and holds its model as an array, which a model file
    can store without running code.

    Parameters
    ----------
    n_estimators, learning_rate, colsample_bytree, reg_lambda
        As in XGBoost. The defaults are the paper's.
    max_depth : int
        The paper does not give it; this is XGBoost's default.
    class_weight : "balanced", optional
    random_state : int, optional

    Attributes
    ----------
    model_ : ndarray of uint8
        The booster, in XGBoost's own stable format.
    feature_importances_ : ndarray, shape (n_features,)
        Each feature's share of all splits: the paper's "F-score".
    """

    def __init__(
        self,
        n_estimators: int = 13,
        *,
        learning_rate: float = 0.03,
        colsample_bytree: float = 0.8,
        reg_lambda: float = 10.0,
        max_depth: int = 6,
        class_weight: Literal["balanced"] | None = "balanced",
        random_state: int | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.colsample_bytree = colsample_bytree
        self.reg_lambda = reg_lambda
        self.max_depth = max_depth
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        X, y = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if (n_classes := len(self.classes_)) < 2:
            raise EmoframeError("Boosted trees need at least two classes; got one class.")
        params = {
            "objective": "binary:logistic",
            "learning_rate": self.learning_rate,
            "colsample_bytree": self.colsample_bytree,
            "reg_lambda": self.reg_lambda,
            "max_depth": self.max_depth,
            # XGBoost now starts from the class prior, which so few small steps hardly leave.
            "base_score": 0.5,
            "seed": check_random_state(self.random_state).randint(2**31),
            "nthread": 1,
        }
        if n_classes > 2:
            params |= {"objective": "multi:softprob", "num_class": n_classes}
        weights = compute_sample_weight(self.class_weight, codes)
        data = xgboost.QuantileDMatrix(X, codes, weight=weights, nthread=1)
        booster = xgboost.train(params, data, self.n_estimators)
        self.model_ = np.array(booster.save_raw("ubj"), np.uint8)
        splits = booster.get_score(importance_type="weight")
        counts = np.array([splits.get(f"f{index}", 0.0) for index in range(X.shape[1])])
        self.feature_importances_ = counts / max(counts.sum(), 1)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float32)
        scores = _booster(self.model_.tobytes()).inplace_predict(X).astype(float)
        return np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


@lru_cache(maxsize=64)
def _booster(model: bytes) -> xgboost.Booster:
    """Parse a model once, and not for every window of a live stream."""
    return xgboost.Booster({"nthread": 1}, model_file=bytearray(model))
