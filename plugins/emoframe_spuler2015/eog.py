"""Removal of eye artefacts by regression."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError
from emoframe.steps import EpochTransformer, as_epochs


class EOGRegression(EpochTransformer):
    """Subtract from each EEG channel its least-squares fit to the EOG channels.

    It belongs in a paradigm's ``preprocess``, where the recording's EOG follows the EEG.

    Parameters
    ----------
    ch_names : sequence of str
        The EEG channels. Any further rows of the input are EOG.

    Attributes
    ----------
    coef_ : ndarray, shape (n_eeg, n_eog)
    """

    uses_eog = True

    def __init__(self, *, ch_names: Sequence[str]) -> None:
        self.ch_names = ch_names

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the weights from ``(n_epochs, n_eeg + n_eog, n_times)``."""
        eeg, eog = self._split(X)
        # The EOG has no mean, so the EEG's own does not enter the products.
        products = (eog @ eeg.swapaxes(1, 2)).sum(axis=0)
        self.coef_ = np.linalg.lstsq((eog @ eog.swapaxes(1, 2)).sum(axis=0), products)[0].T
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the corrected EEG, ``(n_epochs, n_eeg, n_times)``."""
        check_is_fitted(self)
        eeg, eog = self._split(X)
        corrected = -self.coef_ @ eog
        corrected += eeg
        return corrected

    def _split(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        eeg, eog = np.split(as_epochs(X, self), [len(self.ch_names)], axis=1)
        if not eog.shape[1]:
            raise EmoframeError(
                "EOG regression got no EOG channel. Put it in the paradigm's `preprocess`: a "
                "pipeline sees the EEG alone."
            )
        return eeg, eog - eog.mean(axis=-1, keepdims=True)
