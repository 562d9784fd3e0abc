"""The boosted trees at each node."""

from typing import Any, Literal

import numpy as np
import xgboost

from emoframe.pipelines import XGBoostClassifier
from emoframe_leoni2021.tree_growth import covers, grow_booster


class BoostedTrees(XGBoostClassifier):
    """XGBoost with the paper's settings. Its ``feature_importances_`` are the paper's "F-score".

    Parameters
    ----------
    n_estimators, learning_rate, colsample_bytree, reg_lambda
        As in XGBoost. The defaults are the paper's.
    max_depth : int
        The paper does not give it; this is XGBoost's default.
    class_weight : "balanced", optional
    random_state : int, optional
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
        super().__init__(
            n_estimators,
            learning_rate=learning_rate,
            colsample_bytree=colsample_bytree,
            reg_lambda=reg_lambda,
            max_depth=max_depth,
            # XGBoost now starts from the class prior, which so few small steps hardly leave.
            base_score=0.5,
            class_weight=class_weight,
            random_state=random_state,
        )

    def train_booster(
        self, X: np.ndarray, y: np.ndarray, weights: Any, settings: dict[str, Any]
    ) -> xgboost.Booster:
        """Grow a large table's trees by :func:`grow_booster`, and leave the rest to XGBoost."""
        if not covers(X, y, settings):
            return super().train_booster(X, y, weights, settings)
        self.check_parameters()
        return grow_booster(X, y, weights, settings, self.n_estimators)
