"""Epochs as views of their recording."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from emoframe.errors import EmoframeError, listed
from emoframe.signal.conditioning import Cleaned, Signal
from emoframe.signal.sketch import Sketch
from emoframe.steps import Layout

# Small enough for a batch and its temporaries to stay in the processor's cache.
_BATCH_BYTES = 2**21


@dataclass(frozen=True)
class EpochSet:
    """The epochs of one recording. Overlapping windows take no memory until they are read.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_samples, ...)
        The signal, in microvolts.
    samples : ndarray of int, shape (n_epochs,)
        Where each epoch starts in ``data``.
    n_times : int
        Samples in an epoch.
    layout : Layout
        The epochs' rate, channels and start time.
    metadata : DataFrame
        A row per epoch: ``label``, ``trial``, ``onset``, and ``start`` and ``stop``, the stretch
        of the recording that it draws on, in seconds. An epoch whose optional ``trainable`` is
        false is scored but never trained on. If the recording names stimuli, ``stimulus`` is each
        epoch's, or ``""``.
    offset, scale : ndarray, shape (n_epochs, n_channels), optional
        Baseline correction: each epoch is read as ``(epoch - offset) / scale``.
    dropped : Counter
        What was left out, by reason.
    marks : tuple of str
        How the making of the epochs weakens a result.
    origin : str
        A digest of the signal. Epochs of one subject and origin can overlap in time.
    sketch : dict
        What :func:`emoframe.signal.sketch.sketch` makes of the recording.
    is_table : bool
        Whether the "channels" are features, and an epoch is one row of them.
    notes : tuple of str
        What the user should be told. No note names its recording, so each can be said once.
    cleaned : dict of str to list of str
        The channels or components that cleaning concerned, by what was done.
    """

    data: np.ndarray
    samples: np.ndarray
    n_times: int
    layout: Layout
    metadata: pd.DataFrame
    offset: np.ndarray | None = None
    scale: np.ndarray | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    marks: tuple[str, ...] = ()
    origin: str = ""
    sketch: Sketch = field(default_factory=lambda: Sketch())
    is_table: bool = False
    notes: tuple[str, ...] = ()
    cleaned: Cleaned = field(default_factory=dict)

    @classmethod
    def cut(cls, signal: Signal, rows: pd.DataFrame, n_times: int, tmin: float = 0.0) -> "EpochSet":
        """Cut ``n_times`` samples from ``tmin`` seconds after each row's ``onset``.

        Epochs that do not lie in one good stretch of the signal are dropped and counted.
        """
        samples, start, faults = signal.locate(rows["onset"].to_numpy(float) + tmin, n_times)
        metadata = rows.assign(
            onset=(start - tmin).round(9), start=start, stop=start + n_times / signal.layout.sfreq
        )
        layout = replace(signal.layout, tmin=tmin)
        epochs = cls(signal.data, samples, n_times, layout, metadata, marks=signal.marks)
        return epochs.without(faults)

    @classmethod
    def from_array(cls, X: np.ndarray, layout: Layout, metadata: pd.DataFrame) -> "EpochSet":
        """Hold ready epochs of shape ``(n_epochs, n_channels, n_times, ...)``."""
        n_epochs, n_channels, n_times, *rest = X.shape
        data = X.swapaxes(0, 1).reshape(n_channels, n_epochs * n_times, *rest)
        return cls(data, np.arange(n_epochs) * n_times, n_times, layout, metadata)

    def __len__(self) -> int:
        return len(self.samples)

    def get(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Copy epochs out, as ``(n_epochs, n_channels, n_times, ...)`` in microvolts."""
        samples = self.samples[rows]
        if not len(samples):
            return np.empty((0, len(self.data), self.n_times, *self.data.shape[2:]))
        windows = sliding_window_view(self.data, self.n_times, axis=1)
        X = np.ascontiguousarray(np.moveaxis(windows, (1, -1), (0, 2))[samples])
        if self.offset is not None:
            X -= self.offset[rows, :, np.newaxis]
        if self.scale is not None:
            X /= self.scale[rows, :, np.newaxis]
        return X[..., 0] if self.is_table else X

    def batches(self) -> Iterator[np.ndarray]:
        """Yield all epochs, in order, a few megabytes at a time."""
        size = max(1, _BATCH_BYTES // (self.data[:, :1].nbytes * self.n_times or 1))
        for first in range(0, len(self), size):
            yield self.get(slice(first, first + size))

    def without(self, faults: np.ndarray) -> "EpochSet":
        """Drop and count the epochs that have a reason in ``faults``; ``""`` keeps an epoch."""
        keep = faults == ""
        return replace(
            self,
            samples=self.samples[keep],
            metadata=self.metadata[keep].reset_index(drop=True),
            offset=None if self.offset is None else self.offset[keep],
            scale=None if self.scale is None else self.scale[keep],
            dropped=self.dropped + Counter(map(str, faults[~keep])),
        )

    def conform(self, layout: Layout, name: str) -> "EpochSet":
        """Order the channels as in the dataset's first recording, or say how the two differ."""
        if not np.isclose(self.layout.sfreq, layout.sfreq, rtol=1e-9):
            raise EmoframeError(
                f"{name} is sampled at {self.layout.sfreq:g} Hz, but the first recording at "
                f"{layout.sfreq:g} Hz. Give the paradigm one rate with `resample`."
            )
        own, wanted = self.layout.ch_names, layout.ch_names
        if own == wanted:
            return self
        if set(own) != set(wanted):
            lacks = listed(channel for channel in wanted if channel not in own) or "none"
            adds = listed(channel for channel in own if channel not in wanted) or "none"
            raise EmoframeError(
                f"{name} has other channels than the first recording (missing: {lacks}; "
                f"extra: {adds}). List the paradigm's `channels`, or set `channels: shared`."
            )
        order = [own.index(channel) for channel in wanted]
        return replace(
            self,
            data=self.data[order],
            layout=layout,
            offset=None if self.offset is None else self.offset[:, order],
            scale=None if self.scale is None else self.scale[:, order],
        )
