"""Gradient-boosted trees."""

from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
import xgboost
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError


class _Boosting(BaseEstimator):
    """Trees for any objective. A subclass's parameters that are not None go to XGBoost."""

    n_estimators: int
    random_state: int | None

    def check_parameters(self, class_names: object = None) -> None:
        """Raise if XGBoost would refuse a value."""
        if self.n_estimators < 1:
            raise EmoframeError(f"n_estimators must be at least 1; got {self.n_estimators}.")
        try:
            xgboost.train(self._settings(), xgboost.DMatrix(np.zeros((1, 1)), [0], nthread=1), 1)
        except xgboost.core.XGBoostError as error:
            raise EmoframeError(f"XGBoost: {str(error).splitlines()[0]}") from None

    def train_booster(
        self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None, settings: dict[str, Any]
    ) -> xgboost.Booster:
        """Grow the trees for ``fit``, by XGBoost's ``settings``. A subclass may replace it."""
        data = xgboost.QuantileDMatrix(X, y, weight=weights, nthread=1)
        return xgboost.train(settings, data, self.n_estimators)

    def _settings(self) -> dict[str, Any]:
        own = ("n_estimators", "class_weight", "random_state")
        given = {key: value for key, value in vars(self).items() if "_" not in (key[0], key[-1])}
        settings = {k: value for k, value in given.items() if k not in own and value is not None}
        return settings | {"nthread": 1}

    def _grow(self, X: np.ndarray, y: np.ndarray, weights: Any = None, **objective: Any) -> None:
        seed = check_random_state(self.random_state).randint(2**31)
        booster = self.train_booster(X, y, weights, self._settings() | objective | {"seed": seed})
        self.model_ = np.array(booster.save_raw("ubj"), np.uint8)
        splits = booster.get_score(importance_type="weight")
        counts = np.array([splits.get(f"f{index}", 0.0) for index in range(X.shape[1])])
        self.feature_importances_ = counts / max(counts.sum(), 1)

    def _output(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float32)
        return _booster(self.model_.tobytes()).inplace_predict(X).astype(float)


class XGBoostClassifier(ClassifierMixin, _Boosting):
    """XGBoost on one thread, for any labels.

    Unlike ``XGBClassifier`` it weighs classes and holds its model as an array, which a model file
    can store without running code.

    Parameters
    ----------
    n_estimators, learning_rate, max_depth, min_child_weight, gamma
        As in XGBoost, with its defaults.
    subsample, colsample_bytree, reg_alpha, reg_lambda, base_score
        Likewise.
    class_weight : "balanced", optional
    random_state : int, optional

    Attributes
    ----------
    model_ : ndarray of uint8
        The booster, in XGBoost's own stable format.
    feature_importances_ : ndarray, shape (n_features,)
        Each feature's share of all splits.
    """

    def __init__(
        self,
        n_estimators: int = 100,
        *,
        learning_rate: float = 0.3,
        max_depth: int = 6,
        min_child_weight: float = 1.0,
        gamma: float = 0.0,
        subsample: float = 1.0,
        colsample_bytree: float = 1.0,
        reg_alpha: float = 0.0,
        reg_lambda: float = 1.0,
        base_score: float | None = None,
        class_weight: Literal["balanced"] | None = "balanced",
        random_state: int | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.max_depth = max_depth
        self.min_child_weight = min_child_weight
        self.gamma = gamma
        self.subsample = subsample
        self.colsample_bytree = colsample_bytree
        self.reg_alpha = reg_alpha
        self.reg_lambda = reg_lambda
        self.base_score = base_score
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        X, y = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if (n_classes := len(self.classes_)) < 2:
            raise EmoframeError("Boosted trees need at least two classes; got one class.")
        weights = compute_sample_weight(self.class_weight, codes)
        if n_classes == 2:
            self._grow(X, codes, weights, objective="binary:logistic")
        else:
            self._grow(X, codes, weights, objective="multi:softprob", num_class=n_classes)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        scores = self._output(X)
        return np.column_stack([1 - scores, scores]) if scores.ndim == 1 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class XGBoostRegressor(RegressorMixin, _Boosting):
    """XGBoost on one thread, for ratings, with the squared error as its loss.

    Its parameters and attributes are those of :class:`XGBoostClassifier`, less ``class_weight``.
    """

    def __init__(
        self,
        n_estimators: int = 100,
        *,
        learning_rate: float = 0.3,
        max_depth: int = 6,
        min_child_weight: float = 1.0,
        gamma: float = 0.0,
        subsample: float = 1.0,
        colsample_bytree: float = 1.0,
        reg_alpha: float = 0.0,
        reg_lambda: float = 1.0,
        base_score: float | None = None,
        random_state: int | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.max_depth = max_depth
        self.min_child_weight = min_child_weight
        self.gamma = gamma
        self.subsample = subsample
        self.colsample_bytree = colsample_bytree
        self.reg_alpha = reg_alpha
        self.reg_lambda = reg_lambda
        self.base_score = base_score
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        X, y = validate_data(self, X, y, dtype=np.float32, y_numeric=True)
        self._grow(X, y, objective="reg:squarederror")
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return ratings, ``(n_samples,)``."""
        return self._output(X)


@lru_cache(maxsize=64)
def _booster(model: bytes) -> xgboost.Booster:
    """Parse a model once, and not for every window of a live stream."""
    return xgboost.Booster({"nthread": 1}, model_file=bytearray(model))
