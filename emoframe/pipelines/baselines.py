"""The pipelines that a new method should beat.

Their classifiers weigh classes equally, as balanced accuracy does. Those with a per-subject step
adapt to each person's unlabelled data, and need ``calibration``.
"""

from collections.abc import Sequence
from math import ceil, sqrt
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
from emoframe.pipelines.features.ranks import RankNormaliser
from emoframe.pipelines.features.spectra import Band
from emoframe.pipelines.features.tangent_space import TangentSpace
from emoframe.pipelines.features.union import Union
from emoframe.pipelines.models.logistic import TrialLogisticRegression
from emoframe.pipelines.models.nystroem import NystroemSVC
from emoframe.pipelines.preprocessing.per_subject import PerSubject
from emoframe.steps import StatelessTransformer, Step, as_epochs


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


def bandpower_lr(*, sfreq: float, ch_names: Sequence[str] | None = None) -> Pipeline:
    """Log power in five bands, scaled, and logistic regression."""
    return Pipeline(
        [
            ("bandpower", BandPower(sfreq=sfreq, ch_names=ch_names)),
            ("standard-scaler", StandardScaler()),
            logistic_step(),
        ]
    )


def de_svm(*, sfreq: float, ch_names: Sequence[str] | None = None) -> Pipeline:
    """Differential entropy in five bands, scaled, and an RBF support vector machine."""
    return Pipeline(
        [
            ("differential-entropy", DifferentialEntropy(sfreq=sfreq, ch_names=ch_names)),
            ("standard-scaler", StandardScaler()),
            ("svm", SVC(class_weight="balanced")),
        ]
    )


def de_nystroem(*, sfreq: float, ch_names: Sequence[str] | None = None) -> Pipeline:
    """As :func:`de_svm`, with an approximate kernel: for tens of thousands of epochs."""
    *features, _ = de_svm(sfreq=sfreq, ch_names=ch_names).steps
    return Pipeline([*features, ("nystroem-svm", NystroemSVC())])


def tangent_lr() -> Pipeline:
    """Shrunk covariances, their tangent space, and logistic regression."""
    return Pipeline(
        [("covariances", ShrunkCovariances()), ("tangent-space", TangentSpace()), logistic_step()]
    )


def bandpower_ridge(
    *, sfreq: float, ch_names: Sequence[str] | None = None, alpha: float = 100.0
) -> Pipeline:
    """Log power in five bands, scaled, and ridge regression.

    The penalty is about the sum of the features' variances on a cap of twenty channels.
    """
    *features, _ = bandpower_lr(sfreq=sfreq, ch_names=ch_names).steps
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


def bandpower_standardised_lr(*, sfreq: float, ch_names: Sequence[str] | None = None) -> Pipeline:
    """Log power in five bands, standardised within each subject, and logistic regression."""
    return Pipeline(
        [
            ("bandpower", BandPower(sfreq=sfreq, ch_names=ch_names)),
            ("per-subject", PerSubject(StandardScaler())),
            logistic_step(),
        ]
    )


def recommended(*, sfreq: float, bands: Sequence[Band] = BANDS) -> Pipeline:
    """Covariances aligned and band power ranked within each subject, and logistic regression.

    The first thing to try on ongoing activity of a new person. It is not for evoked responses,
    whose waveform neither sees. Power is taken in the halves of ``bands``.
    """
    # The whole signal is estimated best but is blind to the spectrum, so it gets half the say.
    # Its covariance comes shrunk already.
    alignment = AlignedTangentSpace(
        shrinkage=(0.0, *[0.1] * len(bands)), shares=(max(len(bands), 1), *[1] * len(bands))
    )
    covariances: list[Step] = [
        ("band-covariances", BandCovariances(sfreq=sfreq, bands=bands, broadband=True)),
        ("per-subject", PerSubject(alignment)),
    ]
    halves = [half for band in bands for half in _halves(*band)]
    # The aligned covariances have a total variance of 1 too, so both parts have the same say.
    power: list[Step] = [
        ("both-references", _BothReferences()),
        ("bandpower", BandPower(sfreq=sfreq, bands=halves)),
        ("per-subject-2", PerSubject(RankNormaliser(total_variance=1.0))),
    ]
    classifier = TrialLogisticRegression(class_weight="balanced", max_iter=1000)
    parts = [covariances, power] if halves else [covariances]
    return Pipeline([("union", Union(parts)), ("logistic-regression", classifier)])


class _BothReferences(StatelessTransformer):
    """The channels as recorded, and then against their average."""

    def transform(self, X: Any) -> np.ndarray:
        X = as_epochs(X, self)
        return np.concatenate([X, X - X.mean(axis=1, keepdims=True)], axis=1)


def _halves(low: float, high: float) -> list[Band]:
    """Split a band at its geometric middle, as far as a 1 Hz spectrum allows."""
    if high - low < 4:
        return [(low, high)] if ceil(low) < high else []
    middle = float(round(sqrt(max(low, 1) * high)))
    return [(low, middle), (middle, high)]
