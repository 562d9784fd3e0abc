"""What is done to a continuous recording before it is cut into epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from scipy.signal import resample_poly

from emoframe.errors import EmoframeError, listed
from emoframe.io import match_channels
from emoframe.io.markers import bad_spans, boundaries
from emoframe.signal.filters import Butterworth
from emoframe.steps import Layout, Step, check_band, is_stateless, make_steps

_UNPLACED = (
    "outside the recording, or across a break or missing samples",
    "in a stretch marked bad",
)


@dataclass(frozen=True)
class Signal:
    """A conditioned recording: its continuous stretches, end to end.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_times)
        In microvolts.
    layout : Layout
        Its rate and channels.
    times : ndarray, shape (n_stretches,)
        When each stretch starts in the recording, in seconds.
    edges : ndarray, shape (n_stretches + 1,)
        Where each stretch starts in ``data``, and where the last one ends.
    bad : ndarray, shape (n, 2)
        Start and stop of the stretches marked bad, in seconds.
    marks : tuple of str
        How the conditioning weakens a result.
    """

    data: np.ndarray
    layout: Layout
    times: np.ndarray
    edges: np.ndarray
    bad: np.ndarray
    marks: tuple[str, ...] = ()

    def locate(self, starts: np.ndarray, n_times: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find epochs of ``n_times`` samples that start at the given times, in seconds.

        Returns
        -------
        samples : ndarray of int
            The nearest first sample of each, in ``data``.
        times : ndarray of float
            The time of that sample in the recording.
        faults : ndarray of object
            Why the epoch cannot be cut, or ``""``.
        """
        sfreq = self.layout.sfreq
        stretch = np.maximum(np.searchsorted(self.times, starts + 0.5 / sfreq, "right") - 1, 0)
        offset = np.floor((starts - self.times[stretch]) * sfreq + 0.5 + 1e-6).astype(int)
        samples = self.edges[stretch] + offset
        times = self.times[stretch] + offset / sfreq
        faults = np.full(len(starts), "", object)
        for first, last in self.bad:
            faults[(times < last - 1e-9) & (times + n_times / sfreq > first + 1e-9)] = _UNPLACED[1]
        faults[(offset < 0) | (samples + n_times > self.edges[stretch + 1])] = _UNPLACED[0]
        return samples, times, faults


@dataclass(frozen=True)
class Conditioning:
    """Pick channels, run the preprocessors, filter and resample, in that order.

    Each continuous stretch is treated alone. A preprocessor gets it as a single epoch; if it has
    ``uses_eog = True``, the recording's EOG channels follow the EEG, and it returns the EEG.

    Attributes
    ----------
    channels : sequence of str, optional
        The EEG channels to keep, in this order. By default, all.
    preprocess : sequence
        Registered preprocessors as a study file gives them, or transformers.
    fmin, fmax : float, optional
        Edges of a fourth-order Butterworth filter, in Hz.
    resample : float, optional
        The new rate, in Hz.
    """

    channels: Sequence[str] | None = None
    preprocess: Sequence[Any] = ()
    fmin: float | None = None
    fmax: float | None = None
    resample: float | None = None

    def __post_init__(self) -> None:
        if self.resample is not None and self.resample <= 0:
            raise EmoframeError(f"resample must be a rate above 0 Hz; got {self.resample}.")
        if self.channels is not None and not len(self.channels):
            raise EmoframeError("channels is empty; name at least one, or leave it out.")
        check_band(self.fmin, self.fmax, self.resample or np.inf, "The paradigm's filter")

    def steps(self, layout: Layout) -> tuple[list[Step], Layout]:
        """Return the preprocessors and the filter, and the layout that they leave."""
        steps = make_steps(self.preprocess, layout)
        for _, step in steps:
            layout = layout.after(step)
        if self.fmin or self.fmax:
            check_band(self.fmin, self.fmax, layout.sfreq, "The paradigm's filter")
            steps.append(
                ("filter", Butterworth(sfreq=layout.sfreq, fmin=self.fmin, fmax=self.fmax))
            )
        return steps, layout

    def apply(self, raw: mne.io.BaseRaw, name: str = "The recording") -> Signal:
        """Condition a recording; ``name`` stands for it in messages."""
        picks = list(mne.pick_types(raw.info, eeg=True, exclude=()))
        if self.channels is not None:
            present = [raw.ch_names[i] for i in picks]
            picks = [picks[i] for i in match_channels(self.channels, present, name)]
        sfreq = float(raw.info["sfreq"])
        ch_names = tuple(raw.ch_names[i] for i in picks)
        steps, layout = self.steps(Layout(sfreq, ch_names))
        data = raw.get_data(picks) * 1e6
        eog = _eog(raw, name) if any(getattr(s, "uses_eog", False) for _, s in steps) else None
        spans = _stretches(data, np.rint(boundaries(raw) * sfreq).astype(int), ch_names, name)
        parts = []
        for first, last in spans:
            part = data[:, first:last]
            for _, step in steps:
                if eog is not None and getattr(step, "uses_eog", False):
                    part = np.vstack([part, eog[:, first:last]])
                part = step.fit_transform(part[np.newaxis])[0]
            parts.append(_resample(part, layout.sfreq, self.resample or layout.sfreq))
        fitted = [label for label, step in steps if not is_stateless(step)]
        return Signal(
            data=parts[0] if len(parts) == 1 else np.hstack(parts),
            layout=replace(layout, sfreq=float(self.resample or layout.sfreq)),
            times=np.array([first / sfreq for first, _ in spans]),
            edges=np.cumsum([0, *(part.shape[1] for part in parts)]),
            bad=bad_spans(raw),
            marks=tuple(f"{label} fitted on whole unlabelled recordings" for label in fitted),
        )


def _eog(raw: mne.io.BaseRaw, name: str) -> np.ndarray:
    if "eog" not in raw:
        raise EmoframeError(f"{name} has no EOG channel, which a preprocessor needs.")
    return raw.get_data("eog") * 1e6


def _stretches(
    data: np.ndarray, breaks: np.ndarray, ch_names: Sequence[str], name: str
) -> list[tuple[int, int]]:
    """Find the runs of finite samples between breaks."""
    finite = np.isfinite(data)
    whole = finite.all(axis=0)
    if not whole.any():
        empty = [channel for channel, row in zip(ch_names, finite, strict=True) if not row.any()]
        raise EmoframeError(
            f"{name} has no sample at which every channel is a number. Channels that hold only "
            f"NaN: {listed(empty) or 'none'}. Leave them out with `channels`."
        )
    changes = np.flatnonzero(np.diff(whole)) + 1
    edges = np.unique(np.clip([0, *breaks, *changes, len(whole)], 0, len(whole)))
    return [(first, last) for first, last in pairwise(edges.tolist()) if whole[first]]


def _resample(data: np.ndarray, old: float, new: float) -> np.ndarray:
    if old == new:
        return data
    ratio = Fraction(new / old).limit_denominator(20_000)
    # A headset's offset of thousands of microvolts would otherwise come through as ripple.
    mean = data.mean(axis=1, keepdims=True)
    up, down = ratio.numerator, ratio.denominator
    return resample_poly(data - mean, up, down, axis=1, padtype="edge") + mean
