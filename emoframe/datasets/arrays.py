"""Epochs or features that are already in memory."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets.base import EEGDataset, Recording, Subject
from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.io.overlap import epoch_starts
from emoframe.signal import EpochSet
from emoframe.signal.sketch import peaks
from emoframe.steps import Layout

SHARED_SAMPLES = "epochs given as independent share samples"


class Arrays(EEGDataset):
    """What :func:`emoframe.evaluate` makes of its arguments.

    Parameters
    ----------
    X : ndarray, shape (n_epochs, n_channels, n_times) or (n_epochs, n_features)
    table : DataFrame
        A row per epoch: ``subject``, ``session`` and ``label``, and optionally ``stimulus``,
        ``stated_start`` in samples, and ``trial``. Without that, each epoch is taken for a trial
        unless it shares samples with others.
    layout : Layout
    chronological : bool
        Whether each session's rows are in time order.
    """

    def __init__(
        self, X: np.ndarray, table: pd.DataFrame, layout: Layout, chronological: bool
    ) -> None:
        sessions = table.groupby("subject", sort=False)["session"].nunique()
        super().__init__("arrays", sessions.index.tolist(), n_sessions=int(sessions.min()))
        self.X, self.layout, self.chronological = X, layout, chronological
        places = table.groupby(["subject", "session"], sort=False)
        parts = [self._timed(own.assign(given_row=own.index)) for _, own in places]
        self.table = pd.concat(parts).sort_index()
        self.marks: tuple[str, ...] = ()
        if "trial" not in table and (n_shared := int(self.table["overlaps"].sum())):
            self.marks = (SHARED_SAMPLES,)
            warnings.warn(
                f'trial is "independent", but {n_shared} of {len(X)} epochs overlap: they share '
                "samples with another. Overlapping epochs of one label were taken as one trial, "
                "and none that overlaps a test epoch is trained on. Give each epoch its `trial`.",
                EmoframeWarning,
                stacklevel=4,
            )

    def recordings(self, subject: Subject) -> list[Recording]:
        """Refuse: there are only epochs."""
        raise EmoframeError("Arrays have no continuous recordings.")

    def epoch_sets(self, subject: Subject) -> Iterator[tuple[str, EpochSet]]:
        """Yield the name and the epochs of each of a subject's sessions."""
        own = self.table[self.table["subject"] == subject]
        for session, rows in own.groupby("session", sort=False):
            X = np.asarray(self.X[rows.index], float)
            metadata = rows.drop(columns=["subject", "session", "overlaps"]).reset_index(drop=True)
            epochs = EpochSet.from_array(np.atleast_3d(X), self.layout, metadata)
            epochs = replace(epochs, marks=self.marks, origin=f"{subject}/{session}")
            if X.ndim == 2:
                yield str(session), replace(epochs, is_table=True)
            else:
                yield (
                    str(session),
                    replace(epochs, sketch=peaks(epochs.data[:3], self.layout.sfreq)),
                )

    def _timed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Put one session's epochs on a clock, and give them trials if they have none."""
        n_times = self.X.shape[2] if self.X.ndim == 3 else 1
        if self.X.ndim == 3:
            starts = epoch_starts(self.X[rows.index], rows.get("stated_start"))[0]
        else:
            starts = _places(self.X[rows.index])
        order = np.argsort(starts, kind="stable")
        overlaps_last = np.diff(starts[order], prepend=-np.inf) < n_times - 0.5
        overlaps = np.empty(len(rows), bool)
        overlaps[order] = overlaps_last | np.append(overlaps_last[1:], False)
        if "trial" not in rows:
            labels = rows["label"].to_numpy()[order]
            continues = overlaps_last & np.append(False, labels[1:] == labels[:-1])
            trials = np.empty(len(rows), int)
            trials[order] = np.cumsum(~continues)
            rows = rows.assign(trial=trials.astype(str))
        start = starts / self.layout.sfreq
        times: dict[str, Any] = {"start": start, "stop": start + n_times / self.layout.sfreq}
        rows = rows.drop(columns="stated_start", errors="ignore")
        return rows.assign(onset=(start - self.layout.tmin).round(9), overlaps=overlaps, **times)


def _places(features: np.ndarray) -> np.ndarray:
    """Put rows in their order, but a copy, as oversampling makes, in its original's place."""
    distinct, first, original = np.unique(features, axis=0, return_index=True, return_inverse=True)
    if len(distinct) < len(features):
        shares = (np.unique(column, return_counts=True)[1] / len(column) for column in distinct.T)
        # Features that take few values repeat by chance.
        expected = len(features) ** 2 * np.prod([np.sum(share**2) for share in shares])
        if expected < 0.01:
            return np.argsort(np.argsort(first))[original].astype(float)
    return np.arange(len(features), dtype=float)
