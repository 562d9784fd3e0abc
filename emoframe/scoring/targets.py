"""What is predicted. The runner, the search and the tables ask a target, and assume nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import unknown
from emoframe.scoring.metrics import METRICS
from emoframe.scoring.scorer import Scorer


class Classes:
    """A class for each epoch. Estimators see codes into the sorted labels."""

    metrics: Sequence[str] = METRICS
    scorer = Scorer

    def encode(self, epochs: pd.DataFrame) -> np.ndarray:
        """Return what estimators are fitted to, a value for each epoch."""
        return pd.factorize(epochs["label"], sort=True)[0]

    def predict(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        """Return a fitted estimator's predictions, ``(n_epochs,)``, if they are of this kind."""
        predicted = np.asarray(estimator.predict(X)).reshape(len(X))
        if not np.isin(predicted, y_train).all():
            raise ValueError("It predicted values that are not among the training classes.")
        return predicted.astype(np.int16)

    def evidence(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        """Return what lies behind the predictions: a score for each class."""
        if not hasattr(estimator, "classes_"):
            estimator.classes_ = np.unique(y_train)
        scores = class_scores(estimator, X)
        if np.isnan(scores).any():
            raise ValueError("It gave class scores that are NaN.")
        return scores

    def needs_evidence(self, metric: str) -> bool:
        """Tell whether a metric is of the :meth:`evidence`, and not of the predictions."""
        return metric == "roc_auc"

    def columns(
        self,
        epochs: pd.DataFrame,
        predicted: np.ndarray,
        evidence: np.ndarray,
        names: Sequence[str],
    ) -> dict[str, np.ndarray]:
        """Return the truth and the predictions as columns of ``predictions.csv``."""
        labels = {
            "label": epochs["label"].to_numpy(),
            "prediction": np.array(names, object)[predicted],
        }
        return labels | {f"score_{name}": own for name, own in zip(names, evidence.T, strict=True)}


Target = Classes
TARGETS = (Classes(),)


def target_of(metric: str) -> Target:
    """Return what is predicted in an evaluation that has this metric."""
    for target in TARGETS:
        if metric in target.metrics:
            return target
    raise unknown("metric", metric, (name for target in TARGETS for name in target.metrics))


def class_scores(classifier: Any, X: Any) -> np.ndarray:
    """Return ``(n, n_classes)`` of probabilities, or else decision values, or else votes."""
    if hasattr(classifier, "predict_proba"):
        return np.asarray(classifier.predict_proba(X), float)
    if hasattr(classifier, "decision_function"):
        values = np.asarray(classifier.decision_function(X), float)
        return np.column_stack([-values, values]) if values.ndim == 1 else values
    return np.equal.outer(classifier.predict(X), classifier.classes_).astype(float)
