"""Baseline correction and rejection of epochs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.signal.epochs import EpochSet


def check_reject(reject: float | None) -> None:
    """Raise unless a limit for :func:`correct_and_reject` is absent or positive."""
    if reject is not None and not reject > 0:
        raise EmoframeError(f"reject must be above 0 microvolts; got {reject}.")


def correct_and_reject(
    epochs: EpochSet, baseline: Sequence[Any] | None, reject: float | None
) -> EpochSet:
    """Subtract each epoch's baseline, and drop the epochs that span too much.

    Parameters
    ----------
    epochs : EpochSet
    baseline : pair of float, optional
        First and last time of the baseline, in seconds from the event.
    reject : float, optional
        The most that a channel may span, peak to peak, in microvolts.
    """
    if not len(epochs):
        return epochs
    if baseline is not None:
        # The samples inside the stretch, as MNE picks them, and never none.
        first, last = (np.array(baseline) - epochs.layout.tmin) * epochs.layout.sfreq
        start = int(np.clip(np.ceil(first - 1e-6), 0, epochs.n_times - 1))
        inside = slice(start, max(int(last + 1e-6), start) + 1)
        means = [X[..., inside].mean(axis=-1) for X in epochs.batches()]
        epochs = replace(epochs, offset=np.concatenate(means))
    if reject is not None:
        spans = np.concatenate([np.ptp(X, axis=-1).max(axis=-1) for X in epochs.batches()])
        reason = f"rejected: above {reject:g} microvolts peak to peak"
        notes = _classes_mostly_lost(epochs, spans > reject)
        epochs = replace(epochs, notes=(*epochs.notes, *notes))
        epochs = epochs.without(np.where(spans > reject, reason, ""))
    return epochs


def _classes_mostly_lost(epochs: EpochSet, rejected: np.ndarray) -> list[str]:
    if "label" not in epochs.metadata:
        return []
    by_class = pd.Series(rejected).groupby(epochs.metadata["label"].to_numpy())
    shares = by_class.mean()[by_class.size() >= 10]  # Of fewer, chance takes half now and then.
    return [
        f"`reject` took over half of the epochs of {label!r}; the rest may not be typical of it."
        for label in shares.index[shares > 0.5]
    ]
