"""The paper's pipeline."""

from collections.abc import Sequence

from sklearn.preprocessing import MinMaxScaler

from emoframe.pipelines import GroupedSearch, PickChannels
from emoframe.steps import Step
from emoframe_iacoviello2015.classifier import Grid, tuned
from emoframe_iacoviello2015.features import N_FEATURES, SubTrialFeatures
from emoframe_iacoviello2015.selection import MAX_CORRELATION, PCASelection
from emoframe_iacoviello2015.wavelet import Keep, MeyerFilter


def svm(
    *,
    sfreq: float,
    ch_names: Sequence[str],
    channels: Sequence[str] | None = None,
    keep: Keep = "detail",
    level: int | None = None,
    norms: bool = False,
    max_correlation: float = MAX_CORRELATION,
    grid: Grid = "coarse",
    budget: int | None = None,
    folds: int = 10,
) -> GroupedSearch:
    """Make the wavelet filter, sub-trial features, PCA selection and RBF SVM.

    Parameters
    ----------
    sfreq, ch_names
        Of the data.
    channels : sequence of str, optional
        The paper uses ``["T8"]``. By default all; each gives the SVM its own four features.
    keep, level
        See :class:`MeyerFilter`.
    norms
        See :class:`SubTrialFeatures`.
    max_correlation
        See :class:`PCASelection`.
    grid, budget, folds
        See :func:`tuned_svm`.
    """
    steps: list[Step] = [
        ("wavelet", MeyerFilter(sfreq=sfreq, keep=keep, level=level)),
        ("features", SubTrialFeatures(norms=norms)),
        ("min-max-scaler", MinMaxScaler()),
        ("selection", PCASelection(block=N_FEATURES, max_correlation=max_correlation)),
    ]
    if channels is not None:
        steps.insert(0, ("channels", PickChannels(ch_names=ch_names, channels=channels)))
    return tuned(steps, grid, budget, folds)
