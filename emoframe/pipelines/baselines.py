"""The pipelines that a new method should beat.

Their classifiers weigh classes equally, as balanced accuracy does.
"""

from typing import Any

import numpy as np
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.pipelines.features import BandPower, DifferentialEntropy, ShrunkCovariances
from emoframe.pipelines.riemann import TangentSpace, XdawnCovariances
from emoframe.steps import StatelessTransformer, Step


class _Nothing(StatelessTransformer):
    def transform(self, X: Any) -> np.ndarray:
        return np.zeros((len(X), 1))


def logistic_step() -> Step:
    """Make the last step of most baselines."""
    return "logistic-regression", LogisticRegression(class_weight="balanced", max_iter=1000)


def dummy() -> Pipeline:
    """Predict the commonest training class."""
    # Without the first step every window would be copied into every fold, only to be ignored.
    return Pipeline([("nothing", _Nothing()), ("dummy", DummyClassifier())])


def bandpower_lr(*, sfreq: float) -> Pipeline:
    """Log power in five bands, scaled, and logistic regression."""
    return Pipeline(
        [
            ("bandpower", BandPower(sfreq=sfreq)),
            ("standard-scaler", StandardScaler()),
            logistic_step(),
        ]
    )


def de_svm(*, sfreq: float) -> Pipeline:
    """Differential entropy in five bands, scaled, and an RBF support vector machine."""
    return Pipeline(
        [
            ("differential-entropy", DifferentialEntropy(sfreq=sfreq)),
            ("standard-scaler", StandardScaler()),
            ("svm", SVC(class_weight="balanced")),
        ]
    )


def tangent_lr() -> Pipeline:
    """Shrunk covariances, their tangent space, and logistic regression."""
    return Pipeline(
        [("covariances", ShrunkCovariances()), ("tangent-space", TangentSpace()), logistic_step()]
    )


def xdawn_lr(*, nfilter: int = 2) -> Pipeline:
    """Covariances with ``nfilter`` xDAWN filters a class, tangent space, logistic regression."""
    return Pipeline(
        [("xdawn", XdawnCovariances(nfilter)), ("tangent-space", TangentSpace()), logistic_step()]
    )
