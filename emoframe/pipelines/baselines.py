"""The pipelines that a new method should beat.

Their classifiers weigh classes equally, as balanced accuracy does. Those with a per-subject step
adapt to each person's unlabelled data, and need ``calibration``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.pipelines.features.alignment import AlignedTangentSpace, BandCovariances
from emoframe.pipelines.features.band_power import BANDS, BandPower, DifferentialEntropy
from emoframe.pipelines.features.covariance import ShrunkCovariances, XdawnCovariances
from emoframe.pipelines.features.tangent_space import TangentSpace
from emoframe.pipelines.preprocessing.per_subject import PerSubject
from emoframe.steps import StatelessTransformer, Step


class _Nothing(StatelessTransformer):
    def transform(self, X: Any) -> np.ndarray:
        return np.zeros((len(X), 1))


def logistic_step() -> Step:
    """Make the last step of most baselines."""
    return "logistic-regression", LogisticRegression(class_weight="balanced", max_iter=1000)


def dummy() -> Pipeline:
    """Predict the commonest training class. A study of ratings makes it predict their mean."""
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


def bandpower_ridge(*, sfreq: float, alpha: float = 100.0) -> Pipeline:
    """Log power in five bands, scaled, and ridge regression.

    The penalty is about the sum of the features' variances on a cap of twenty channels.
    """
    *features, _ = bandpower_lr(sfreq=sfreq).steps
    return Pipeline([*features, ("ridge-regressor", Ridge(alpha))])


def tangent_ridge(*, alpha: float = 10.0) -> Pipeline:
    """Shrunk covariances, their tangent space, and ridge regression with a like penalty."""
    *features, _ = tangent_lr().steps
    return Pipeline([*features, ("ridge-regressor", Ridge(alpha))])


def xdawn_lr(*, nfilter: int = 2) -> Pipeline:
    """Covariances with ``nfilter`` xDAWN filters a class, tangent space, logistic regression."""
    return Pipeline(
        [("xdawn", XdawnCovariances(nfilter)), ("tangent-space", TangentSpace()), logistic_step()]
    )


def tangent_recentred_lr() -> Pipeline:
    """Covariances in the tangent space at each subject's own mean, and logistic regression.

    That equals re-centring every subject on the identity, and taking the tangent space there.
    """
    return Pipeline(
        [
            ("covariances", ShrunkCovariances()),
            ("per-subject", PerSubject(TangentSpace())),
            logistic_step(),
        ]
    )


def bandpower_standardised_lr(*, sfreq: float) -> Pipeline:
    """Log power in five bands, standardised within each subject, and logistic regression."""
    return Pipeline(
        [
            ("bandpower", BandPower(sfreq=sfreq)),
            ("per-subject", PerSubject(StandardScaler())),
            logistic_step(),
        ]
    )


def recommended(*, sfreq: float, bands: Sequence[tuple[float, float]] = BANDS) -> Pipeline:
    """Broadband and band covariances aligned within each subject, and logistic regression.

    The first thing to try on ongoing activity of a new person. It is not for evoked responses,
    whose waveform a covariance does not see.
    """
    # The whole signal is estimated best but is blind to the spectrum, so it gets half the say.
    # Its covariance comes shrunk already.
    alignment = AlignedTangentSpace(
        shrinkage=(0.0, *[0.1] * len(bands)), shares=(max(len(bands), 1), *[1] * len(bands))
    )
    return Pipeline(
        [
            ("band-covariances", BandCovariances(sfreq=sfreq, bands=bands, broadband=True)),
            ("per-subject", PerSubject(alignment)),
            logistic_step(),
        ]
    )
