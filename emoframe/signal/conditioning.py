"""What is done to a continuous recording before it is cut into epochs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, get_args

import mne
import numpy as np

from emoframe.components import split_spec
from emoframe.errors import EmoframeError, listed, unknown
from emoframe.io import match_channels
from emoframe.io.channels import eeg_names
from emoframe.io.markers import bad_spans, boundaries
from emoframe.signal.bad_channels import Bads, Interpolation, bad_channels, positions_in
from emoframe.signal.filters import Butterworth
from emoframe.signal.resampling import Resampler, resample
from emoframe.steps import Layout, Step, check_band, is_stateless, make_steps

Stage = Callable[[np.ndarray], np.ndarray]

Cleaned = dict[str, list[str]]
"""The channels or components that cleaning concerned, by a clause that says what was done."""

DROPPED = "bad channels were left out"
_INTERPOLATED = "bad channels were interpolated by spherical splines"
_KEPT = "bad channels were used as they are"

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
    cleaned : dict of str to list of str
        The channels or components that cleaning concerned, by what was done.
    notes : tuple of str
        What the user should be told.
    """

    data: np.ndarray
    layout: Layout
    times: np.ndarray
    edges: np.ndarray
    bad: np.ndarray
    marks: tuple[str, ...] = ()
    cleaned: Cleaned = field(default_factory=dict)
    notes: tuple[str, ...] = ()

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
    """Pick channels, treat the bad ones, run the preprocessors, filter and resample, in that order.

    Each continuous stretch is treated alone. A preprocessor gets it as a single epoch; if it has
    ``uses_eog = True``, the recording's EOG channels follow the EEG, and it returns the EEG. One
    that has ``fit_recording`` is fitted once, on all stretches; see :mod:`emoframe.steps`.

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
    bads : {"keep", "interpolate", "drop"}
        What becomes of the channels that a recording marks bad.
    find_bads : bool
        Also take flat and noisy channels as bad.
    """

    channels: Sequence[str] | None = None
    preprocess: Sequence[Any] = ()
    fmin: float | None = None
    fmax: float | None = None
    resample: float | None = None
    causal: bool = False
    # Unlike a paradigm's default: model files that do not state it were trained so.
    bads: Bads = "keep"
    find_bads: bool = False

    def __post_init__(self) -> None:
        if self.bads not in get_args(Bads):
            raise unknown("value of bads:", self.bads, get_args(Bads))
        if self.causal:
            self._refuse_to_find_bads()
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

    def channels_of(self, raw: mne.io.BaseRaw, name: str) -> list[str]:
        """Return the EEG channels that it picks, as the recording spells them."""
        present = eeg_names(raw)
        if self.channels is None:
            return present
        return [present[i] for i in match_channels(self.channels, present, name)]

    def fixed(self, layout: Layout, has_eog: bool) -> "Conditioning":
        """Write down the channels and the choices that one recording leads to, for any other."""
        specs = []
        for spec, (_, step) in zip(self.preprocess, self.steps(layout)[0], strict=False):
            if hasattr(step, "choices") and not hasattr(spec, "fit"):
                name, params = split_spec(spec, "step")
                spec = {"name": name} | params | step.choices(has_eog)
            specs.append(spec)
        return replace(self, channels=list(layout.ch_names), preprocess=specs)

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
        ch_names = self.channels_of(raw, name)
        bad = bad_channels(raw, ch_names, find=self.find_bads)
        if self.bads == "drop" and not (ch_names := [one for one in ch_names if one not in bad]):
            raise EmoframeError(f"{name} has no good channel: {listed(bad)} are bad.")
        picks = [raw.ch_names.index(channel) for channel in ch_names]
        own = float(raw.info["sfreq"])
        given = Layout(sfreq or own, tuple(ch_names))
        steps, layout = self.steps(given)
        picks += _eog(raw, steps, name)
        data = raw.get_data(picks) * 1e6
        cleaned, notes = self._treat(data, raw, ch_names, bad) if bad else ({}, [])
        breaks = np.rint(boundaries(raw) * own).astype(int)
        spans = _stretches(data, breaks, [raw.ch_names[i] for i in picks], name)
        parts = [_convert(data[:, first:last], own, given.sfreq) for first, last in spans]
        if self.causal:
            parts = [self.stream(given)(part) for part in parts]
        else:
            seconds = np.array([part.shape[1] for part in parts]) / given.sfreq
            parts = _preprocess(steps, len(ch_names), parts)
            if np.abs([part.shape[1] for part in parts] - seconds * layout.sfreq).max() > 1:
                raise EmoframeError(
                    f"`preprocess` changes the length of {name}, which would move its trials. "
                    "Put a step that crops among a pipeline's `steps`."
                )
            parts = [resample(part, layout.sfreq, self.resample or layout.sfreq) for part in parts]
        for _, step in steps:
            if hasattr(step, "fit_recording"):
                cleaned = merged([cleaned, step.cleaned_])
                notes += step.notes_
        fitted = [label for label, step in steps if not is_stateless(step)]
        return Signal(
            data=parts[0] if len(parts) == 1 else np.hstack(parts),
            layout=replace(layout, sfreq=float(self.resample or layout.sfreq)),
            times=np.array([first / own for first, _ in spans]),
            edges=np.cumsum([0, *(part.shape[1] for part in parts)]),
            bad=bad_spans(raw),
            marks=tuple(f"{label} fitted on whole unlabelled recordings" for label in fitted),
            cleaned=cleaned,
            notes=tuple(notes),
        )

    def _treat(
        self, data: np.ndarray, raw: mne.io.BaseRaw, ch_names: list[str], bad: list[str]
    ) -> tuple[Cleaned, list[str]]:
        """Interpolate in place if that is asked for, and say what became of the bad channels."""
        action = {"interpolate": _INTERPOLATED, "drop": DROPPED, "keep": _KEPT}[self.bads]
        if self.bads == "interpolate":
            try:
                Interpolation(ch_names, bad, positions_in(raw, ch_names))(data)
            except EmoframeError as error:
                return {_KEPT: bad}, [
                    f"Bad channels were used as they are, since they cannot be interpolated: "
                    f"{error}. `bads: drop` leaves them out."
                ]
        return {action: bad}, [as_note(action)]

    def _refuse_to_find_bads(self) -> None:
        if self.find_bads:
            raise EmoframeError(
                "`find_bads` looks at a whole recording, so it is not causal. Leave it out, and "
                "mark the bad channels in the files."
            )

    def stream(self, layout: Layout) -> Stage:
        """Return a function that conditions the consecutive chunks of one continuous stretch.

        It takes ``(n_channels, n_times)`` in microvolts: the channels of ``layout``, then any EOG
        channels. It gives what :meth:`apply` does; if it cannot, this method raises.
        """
        self._refuse_to_find_bads()
        steps, last = self.steps(layout)
        stages = [(step, _stream_of(label, step)) for label, step in steps]
        rate = self.resample or last.sfreq
        if rate != last.sfreq and not self.causal:
            raise EmoframeError("Zero-phase resampling needs future samples; set `causal: true`.")
        resampler = Resampler(last.sfreq, rate, causal=True)
        return lambda chunk: resampler(_chain(stages, len(layout.ch_names), chunk))


def merged(records: Iterable[Cleaned]) -> Cleaned:
    """Join several records of cleaning."""
    whole: Cleaned = {}
    for record in records:
        for action, items in record.items():
            whole.setdefault(action, []).extend(items)
    return whole


def as_note(action: str) -> str:
    """Make a sentence of what cleaning did."""
    return f"{action[0].upper()}{action[1:]}."


def uses_eog(steps: Sequence[Step]) -> bool:
    """Tell whether any of the steps needs the EOG channels."""
    return any(getattr(step, "uses_eog", False) for _, step in steps)


def _chain(stages: Sequence[tuple[Any, Stage]], n_eeg: int, data: np.ndarray) -> np.ndarray:
    eeg, eog = data[:n_eeg], data[n_eeg:]
    for step, stage in stages:
        eeg = stage(np.vstack([eeg, eog]) if getattr(step, "uses_eog", False) else eeg)
    return eeg


def _preprocess(steps: Sequence[Step], n_eeg: int, parts: list[np.ndarray]) -> list[np.ndarray]:
    """Run each step over all of a recording's stretches."""
    eeg, eog = [part[:n_eeg] for part in parts], [part[n_eeg:] for part in parts]
    for name, step in steps:
        if getattr(step, "uses_eog", False):
            eeg = [np.vstack(both) for both in zip(eeg, eog, strict=True)]
        try:
            at_once = hasattr(step, "fit_recording")
            run = step.fit_recording(eeg).transform if at_once else step.fit_transform
            for index, part in enumerate(eeg):
                output = np.asarray(run(part[np.newaxis]))
                if output.ndim != 3:
                    raise ValueError(f"it returns the shape {output.shape}, which is no signal.")
                eeg[index] = output[0]
        except EmoframeError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            raise EmoframeError(f"{name} cannot preprocess a recording: {error}") from error
    return eeg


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


def _eog(raw: mne.io.BaseRaw, steps: Sequence[Step], name: str) -> list[int]:
    if not uses_eog(steps):
        return []
    needs = (getattr(step, "uses_eog", False) for _, step in steps)
    if "eog" not in raw and any(need and need != "optional" for need in needs):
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
            f"NaN: {listed(empty) or 'none'}. Leave them out with `channels`, or set `find_bads`."
        )
    changes = np.flatnonzero(np.diff(whole)) + 1
    edges = np.unique(np.clip([0, *breaks, *changes, len(whole)], 0, len(whole)))
    return [(first, last) for first, last in pairwise(edges.tolist()) if whole[first]]
