"""One epoch per event."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.paradigms.averaging import average_classes
from emoframe.paradigms.base import Run, TrialParadigm
from emoframe.signal import EpochSet, Signal
from emoframe.signal.evoked import check_reject, correct_and_reject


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
        Replace the epochs of each class in a session by a mean of as many as the rarest class has:
        those nearest in time to that class's.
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
        check_reject(reject)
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
        return average_classes(parts) if self.average else super().combine(parts)
