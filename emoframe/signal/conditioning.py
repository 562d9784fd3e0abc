"""What is done to a continuous recording before it is cut into epochs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed
from emoframe.io import match_channels
from emoframe.io.markers import bad_spans, boundaries
from emoframe.signal.filters import Butterworth
from emoframe.signal.resampling import Resampler, resample
from emoframe.steps import Layout, Step, check_band, is_stateless, make_steps

Stage = Callable[[np.ndarray], np.ndarray]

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
    causal : bool
        Use no later sample to make an earlier one, so that :meth:`stream` gives the same signal.
    """

    channels: Sequence[str] | None = None
    preprocess: Sequence[Any] = ()
    fmin: float | None = None
    fmax: float | None = None
    resample: float | None = None
    causal: bool = False

    def __post_init__(self) -> None:
        if self.resample is not None and not 1 <= self.resample <= 100_000:
            raise EmoframeError(f"resample must be from 1 to 100,000 Hz; got {self.resample}.")
        if self.channels is not None and not len(self.channels):
            raise EmoframeError("channels is empty; name at least one, or leave it out.")
        check_band(self.fmin, self.fmax, self.resample or np.inf, "The paradigm's filter")

    def steps(self, layout: Layout) -> tuple[list[Step], Layout]:
        """Return the preprocessors and the filter, and the layout that they leave."""
        steps = make_steps(self.preprocess, layout)
        for spec, (_, step) in zip(self.preprocess, steps, strict=True):
            chosen = isinstance(spec, Mapping) and "causal" in spec
            if self.causal and not chosen and "causal" in step.get_params(deep=False):
                step.set_params(causal=True)
            layout = layout.after(step)
        if self.fmin or self.fmax:
            check_band(self.fmin, self.fmax, layout.sfreq, "The paradigm's filter")
            band: dict[str, Any] = {"fmin": self.fmin, "fmax": self.fmax}
            steps.append(("filter", Butterworth(sfreq=layout.sfreq, causal=self.causal, **band)))
        return steps, layout

    def apply(
        self, raw: mne.io.BaseRaw, name: str = "The recording", *, sfreq: float | None = None
    ) -> Signal:
        """Condition a recording.

        Parameters
        ----------
        raw : mne.io.Raw
        name : str
            Stands for it in messages.
        sfreq : float, optional
            Bring it to this rate first, in Hz, as if it had been recorded so.
        """
        picks = list(mne.pick_types(raw.info, eeg=True, exclude=()))
        if self.channels is not None:
            present = [raw.ch_names[i] for i in picks]
            picks = [picks[i] for i in match_channels(self.channels, present, name)]
        own = float(raw.info["sfreq"])
        given = Layout(sfreq or own, tuple(raw.ch_names[i] for i in picks))
        steps, layout = self.steps(given)
        if uses_eog(steps):
            picks += _eog(raw, name)
        data = raw.get_data(picks) * 1e6
        breaks = np.rint(boundaries(raw) * own).astype(int)
        spans = _stretches(data, breaks, [raw.ch_names[i] for i in picks], name)
        parts = []
        for first, last in spans:
            part = _convert(data[:, first:last], own, given.sfreq)
            if self.causal:
                parts.append(self.stream(given)(part))
            else:
                seconds = part.shape[1] / given.sfreq
                part = _chain([(s, _whole(n, s)) for n, s in steps], len(given.ch_names), part)
                if abs(part.shape[1] - seconds * layout.sfreq) > 1:
                    raise EmoframeError(
                        f"`preprocess` changes the length of {name}, which would move its trials. "
                        "Put a step that crops among a pipeline's `steps`."
                    )
                parts.append(resample(part, layout.sfreq, self.resample or layout.sfreq))
        fitted = [label for label, step in steps if not is_stateless(step)]
        return Signal(
            data=parts[0] if len(parts) == 1 else np.hstack(parts),
            layout=replace(layout, sfreq=float(self.resample or layout.sfreq)),
            times=np.array([first / own for first, _ in spans]),
            edges=np.cumsum([0, *(part.shape[1] for part in parts)]),
            bad=bad_spans(raw),
            marks=tuple(f"{label} fitted on whole unlabelled recordings" for label in fitted),
        )

    def stream(self, layout: Layout) -> Stage:
        """Return a function that conditions the consecutive chunks of one continuous stretch.

        It takes ``(n_channels, n_times)`` in microvolts: the channels of ``layout``, then any EOG
        channels. It gives what :meth:`apply` does; if it cannot, this method raises.
        """
        steps, last = self.steps(layout)
        stages = [(step, _stream_of(label, step)) for label, step in steps]
        rate = self.resample or last.sfreq
        if rate != last.sfreq and not self.causal:
            raise EmoframeError("Zero-phase resampling needs future samples; set `causal: true`.")
        resampler = Resampler(last.sfreq, rate, causal=True)
        return lambda chunk: resampler(_chain(stages, len(layout.ch_names), chunk))


def uses_eog(steps: Sequence[Step]) -> bool:
    """Tell whether any of the steps needs the EOG channels."""
    return any(getattr(step, "uses_eog", False) for _, step in steps)


def _chain(stages: Sequence[tuple[Any, Stage]], n_eeg: int, data: np.ndarray) -> np.ndarray:
    eeg, eog = data[:n_eeg], data[n_eeg:]
    for step, stage in stages:
        eeg = stage(np.vstack([eeg, eog]) if getattr(step, "uses_eog", False) else eeg)
    return eeg


def _whole(name: str, step: Any) -> Stage:
    def stage(data: np.ndarray) -> np.ndarray:
        try:
            output = np.asarray(step.fit_transform(data[np.newaxis]))
            if output.ndim != 3:
                raise ValueError(f"it returns the shape {output.shape}, which is no signal.")
        except EmoframeError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            raise EmoframeError(f"{name} cannot preprocess a recording: {error}") from error
        return output[0]

    return stage


def _stream_of(name: str, step: Any) -> Stage:
    if not is_stateless(step) or not hasattr(step, "stream"):
        cause = "has no stream()" if is_stateless(step) else "is fitted on a whole recording"
        raise EmoframeError(
            f"The preprocessor {name!r} {cause}, so it is not causal. Leave it out of "
            "`preprocess`, or move it to the pipeline's steps, which see one epoch at a time."
        )
    return step.stream()


def _convert(data: np.ndarray, old: float, new: float) -> np.ndarray:
    resampler = Resampler(old, new, causal=False)
    head, tail = resampler(data), resampler.flush()
    return head if tail is None else np.hstack([head, tail])


def _eog(raw: mne.io.BaseRaw, name: str) -> list[int]:
    if "eog" not in raw:
        raise EmoframeError(f"{name} has no EOG channel, which a preprocessor needs.")
    return list(mne.pick_types(raw.info, eog=True, exclude=()))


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
