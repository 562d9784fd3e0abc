"""One epoch per event."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.paradigms.base import Run, TrialParadigm
from emoframe.signal import EpochSet, Signal
from emoframe.signal.evoked import correct_and_reject


class ERP(TrialParadigm):
    """Cut one epoch around each event, for any number of classes.

    Parameters
    ----------
    tmin, tmax : float
        First and last sample of an epoch, in seconds from its event. Both are included, as in MNE.
    baseline : tuple of float, optional
        Subtract each channel's mean over this part of the epoch. ``None`` for an end means the
        epoch's own.
    reject : float, optional
        Drop epochs in which a channel spans more than this many microvolts, peak to peak.
    average : bool
        Replace the epochs of each class in a session by their mean.
    **options
        See :class:`TrialParadigm`.
    """

    def __init__(
        self,
        tmin: float = 0.0,
        tmax: float = 0.8,
        *,
        baseline: tuple[float | None, float | None] | None = None,
        reject: float | None = None,
        average: bool = False,
        **options: Any,
    ) -> None:
        if not tmin < tmax:
            raise EmoframeError(f"tmax must be after tmin; got {tmin} s to {tmax} s.")
        if reject is not None and reject <= 0:
            raise EmoframeError(f"reject must be above 0 microvolts; got {reject}.")
        if baseline is not None:
            first, last = baseline
            baseline = (tmin if first is None else first, tmax if last is None else last)
            if not tmin <= baseline[0] <= baseline[1] <= tmax:
                raise EmoframeError(
                    f"The baseline {list(baseline)} must lie in the epoch, {tmin} s to {tmax} s."
                )
        self.reject = reject
        self.average = average
        super().__init__(**options)
        self.tmin = tmin
        self.tmax = tmax
        self.baseline = baseline

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut, correct and screen an epoch for each event."""
        sfreq = signal.layout.sfreq
        first, last = round(self.tmin * sfreq), round(self.tmax * sfreq)
        longest = np.diff(signal.edges).max()
        if last - first >= longest:
            raise EmoframeError(
                f"Epochs from {self.tmin:g} s to {self.tmax:g} s, both included, do not fit: the "
                f"longest continuous stretch spans {(longest - 1) / sfreq:.3f} s. Lower tmax."
            )
        rows = trials[["label", "trial"]].assign(onset=trials.get("event", trials["onset"]))
        epochs = EpochSet.cut(signal, rows, last - first + 1, first / sfreq)
        return correct_and_reject(epochs, self.baseline, self.reject)

    def group(self, runs: Sequence[Run]) -> list[list[Run]]:
        """Take a session's recordings together if their epochs are averaged."""
        if not self.average:
            return super().group(runs)
        sessions: dict[str, list[Run]] = {}
        for run in runs:
            sessions.setdefault(run[1].session, []).append(run)
        return list(sessions.values())

    def combine(self, parts: Iterable[EpochSet]) -> EpochSet:
        """Average each class if asked to."""
        return _average(parts) if self.average else super().combine(parts)


def _average(parts: Iterable[EpochSet]) -> EpochSet:
    totals: dict[str, np.ndarray] = {}
    tables, dropped, first = [], Counter[str](), None
    for part in parts:
        first = part if first is None else first
        part = part.conform(first.layout, "A recording of the session")
        for row, label in enumerate(part.metadata["label"]):
            totals[label] = totals.get(label, 0) + part.get(slice(row, row + 1))[0]
        tables.append(part.metadata)
        dropped += part.dropped
    assert first is not None
    if not totals:
        return replace(first, dropped=dropped)
    classes = pd.concat(tables).groupby("label", sort=False)
    metadata = classes.first().assign(n_averaged=classes.size()).reset_index()
    if "stimulus" in metadata:
        several = classes["stimulus"].nunique(dropna=False).to_numpy() > 1
        metadata["stimulus"] = metadata["stimulus"].mask(several).fillna("")
    X = np.array([totals[row.label] / row.n_averaged for row in metadata.itertuples()])
    epochs = EpochSet.from_array(X, first.layout, metadata)
    return replace(
        epochs, dropped=dropped, marks=first.marks, origin=first.origin, sketch=first.sketch
    )
