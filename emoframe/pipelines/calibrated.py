"""Pipelines that adapt to each person's unlabelled data. They need ``calibration``."""

from collections.abc import Sequence

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from emoframe.pipelines.alignment import AlignedTangentSpace, BandCovariances
from emoframe.pipelines.baselines import logistic_step
from emoframe.pipelines.calibration import PerSubject
from emoframe.pipelines.features import BANDS, BandPower, ShrunkCovariances
from emoframe.pipelines.riemann import TangentSpace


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
