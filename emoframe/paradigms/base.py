"""The base of emoframe's paradigms: what they share, and how they meet MOABB."""

import hashlib
import threading
import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.paradigms.base import BaseParadigm
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from emoframe.components import split_spec
from emoframe.datasets import Contents, EEGDataset, Recording, recordings_of
from emoframe.datasets.durations import until_next
from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.fingerprint import fingerprint
from emoframe.io.precut import original_times
from emoframe.paradigms.channel_survey import Cache, Channels, left_out
from emoframe.paradigms.stimuli import named_stimuli, with_stimuli
from emoframe.registry import get_registry
from emoframe.scoring.targets import Task
from emoframe.signal import Conditioning, EpochSet, Signal
from emoframe.signal.bad_channels import Bads, bad_channels
from emoframe.signal.blocks import JOINED
from emoframe.signal.conditioning import as_note, merged
from emoframe.signal.sketch import sketch

# Readers change MNE's log level and the warning filters, which are global.
_READING = threading.RLock()

_FOUND_BADS = "bad channels found in whole unlabelled recordings"

Run = tuple[int, Recording]
"""A recording and its position among its subject's."""

_UNLABELLED = "trial has no label"


class TrialParadigm(BaseParadigm):
    """A MOABB paradigm whose epochs know their trial and their time. Implement :meth:`cut`.

    Parameters
    ----------
    fmin, fmax : float, optional
        Edges of a fourth-order Butterworth filter, in Hz. By default there is none.
    resample : float, optional
        The rate to resample to, in Hz.
    channels : sequence of str or "shared", optional
        The channels to keep, in this order; or ``"shared"``, for those that every recording has.
    device : str, optional
        Keep the channels of this registered device.
    bads : {"interpolate", "drop", "keep"}
        What becomes of a channel that a recording marks bad: it is estimated from the others in
        use, left out of every recording, or used as it is.
    find_bads : bool
        Also take a recording's flat and noisy channels as bad.
    preprocess : sequence
        Preprocessors for the continuous recording, as a study file gives them or as transformers.
    events : sequence of str, optional
        The labels to keep. By default, all.
    causal : bool
        Filter and resample forwards only, exactly as a live stream is. This also applies to the
        preprocessors, and refuses those that need the whole recording.
    """

    task: Task = "classification"
    _unlabelled = _UNLABELLED
    # Why each channel is left out of every recording, once they have been surveyed.
    _left_out: dict[str, str] | None = None

    def __init__(
        self,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        resample: float | None = None,
        channels: Sequence[str] | Literal["shared"] | None = None,
        device: str | None = None,
        bads: Bads = "interpolate",
        find_bads: bool = False,
        preprocess: Sequence[Any] = (),
        events: Sequence[str] | None = None,
        causal: bool = False,
    ) -> None:
        if isinstance(channels, str) and channels != "shared":
            raise EmoframeError(f"channels is a list, or `shared`: write [{channels}].")
        if device is not None:
            fixed = get_registry().device(device).channels
            if bool(fixed) == (channels is not None):
                raise EmoframeError(
                    f"Give either `channels` or the device {device!r}, which has its own."
                    if fixed
                    else f"The electrodes of {device!r} are movable: name them in `channels`."
                )
            channels = channels or fixed
        super().__init__(
            filters=[[fmin, fmax]],
            events=None if events is None else list(events),
            channels=None if channels is None or isinstance(channels, str) else list(channels),
            resample=resample,
        )
        self.fmin = fmin
        self.fmax = fmax
        self.device = device
        self.shared_channels = isinstance(channels, str)
        self.bads = bads
        self.find_bads = find_bads
        if isinstance(preprocess, str):
            raise EmoframeError(f"preprocess is a list: write [{preprocess}].")
        self.preprocess = list(preprocess)
        self.causal = causal
        self.identity()  # Wrong bands and unknown preprocessors fail here, before any reading.

    @abstractmethod
    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut a conditioned recording into epochs, usually with :meth:`EpochSet.cut`.

        ``trials`` is the recording's table (see :class:`emoframe.datasets.Contents`), in which
        every row now has a ``label`` and a ``trial``.
        """

    def label(self, trials: pd.DataFrame, name: str) -> pd.Series:
        """Return each trial's label, or ``""`` to leave it out; ``name`` is the recording's."""
        if "label" not in trials:
            return pd.Series("", trials.index)
        return trials["label"].fillna("").astype(str)

    @property
    def _unlabelled_late(self) -> str:
        return self._unlabelled

    @property
    def labels_late(self) -> bool:
        """Whether :meth:`label_epochs` has the last word on the labels."""
        return False

    def label_epochs(self, epochs: pd.DataFrame) -> pd.DataFrame:
        """Relabel all of a dataset's epochs, with their subjects; ``""`` leaves an epoch out."""
        return epochs

    def for_dataset(self, dataset: BaseDataset) -> "TrialParadigm":
        """Return this paradigm, or a copy with the defaults that the dataset decides."""
        return self

    def surveyed(
        self, datasets: Sequence[BaseDataset], cache: Cache | None = None
    ) -> "TrialParadigm":
        """Return this paradigm, or a copy that knows which channels to leave out everywhere.

        Only ``channels="shared"`` and ``bads="drop"`` need that. Every recording is then read.
        """
        if self._left_out is not None or not (self.shared_channels or self.bads == "drop"):
            return self
        found = (
            (one.name, self._survey(one, cache if isinstance(dataset, EEGDataset) else None))
            for dataset in datasets
            for subject in dataset.subject_list
            for one in recordings_of(dataset, subject)
        )
        paradigm = copy(self)
        paradigm._left_out = left_out(found, shared=self.shared_channels)
        return paradigm

    def _survey(self, recording: Recording, cache: Cache | None) -> Channels:
        asked = (self.channels, self.bads, self.find_bads)
        key = "" if cache is None else fingerprint(asked, recording.read, recording.files)
        if cache is not None and (known := cache.get(key)) is not None:
            return known
        with _READING, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns again when it is read for its epochs.
            raw = recording.read().raw
        names = self.conditioning.channels_of(raw, recording.name)
        bad = bad_channels(raw, names, find=self.find_bads) if self.bads == "drop" else []
        found = Channels(names=names, bad=bad)
        if cache is not None:
            cache.put(key, found)
        return found

    def conditioned(self, raw: mne.io.BaseRaw, name: str) -> Signal:
        """Apply :attr:`conditioning` to a recording, without the channels that are left out."""
        conditioning = self.conditioning
        if self._left_out is None:
            return conditioning.apply(raw, name)
        present = conditioning.channels_of(raw, name)
        conditioning = replace(conditioning, channels=self.channels_of(raw, name))
        if self.bads == "drop":
            # Among fewer channels another might stand out, and in this recording alone.
            conditioning = replace(conditioning, find_bads=False)
        signal = conditioning.apply(raw, name)
        gone = merged({self._left_out[one]: [one]} for one in present if one in self._left_out)
        return replace(
            signal, cleaned=gone | signal.cleaned, notes=(*map(as_note, gone), *signal.notes)
        )

    def channels_of(self, raw: mne.io.BaseRaw, name: str) -> list[str]:
        """Return the EEG channels that are used of a recording."""
        present = self.conditioning.channels_of(raw, name)
        return [channel for channel in present if channel not in (self._left_out or ())]

    def group(self, runs: Sequence[Run]) -> list[list[Run]]:
        """Say which of a subject's recordings are combined. By default each stands alone."""
        return [[run] for run in runs]

    def combine(self, parts: Iterable[EpochSet]) -> EpochSet:
        """Make one set of epochs from those of a group's recordings."""
        (only,) = parts
        return only

    @property
    def conditioning(self) -> Conditioning:
        """What is done to each recording before it is cut."""
        return Conditioning(
            self.channels,
            self.preprocess,
            self.fmin,
            self.fmax,
            self.resample,
            self.causal,
            self.bads,
            self.find_bads,
        )

    def identity(self) -> str:
        """Digest the parameters and the code, the preprocessors' included."""
        named = [split_spec(s, "step")[0] for s in self.preprocess if not hasattr(s, "fit")]
        factories = [get_registry().component("step", name).load() for name in named]
        return fingerprint(self, self.conditioning, factories)

    def epochs(self, runs: Sequence[Run]) -> EpochSet:
        """Read, condition and cut one group of recordings."""
        return self.combine(self._epochs(*run) for run in runs)

    def _epochs(self, position: int, recording: Recording) -> EpochSet:
        with _READING:
            contents = recording.read()
        contents = replace(contents, trials=contents.trials.reset_index(drop=True))
        prefix = f"s{recording.subject}r{position + 1}"
        labels = self.label(contents.trials, recording.name)
        if self._window is not None:
            wanted = labels.where(labels.map(self._reason_to_skip) == "", "")
            contents = until_next(contents, wanted, self._window)
            labels = labels.loc[contents.trials.index]
        trials = contents.trials.assign(label=labels, trial=contents.trial_names(prefix, labels))
        trials = named_stimuli(trials)
        reasons = trials["label"].map(self._reason_to_skip)
        signal = self.conditioned(contents.raw, recording.name)
        used = trials[reasons == ""]
        epochs = with_stimuli(self.cut(signal, used), used)
        epochs = _on_original_clock(_with_blocks(epochs, contents, prefix, trials), contents.raw)
        # Two listings of one signal must not train and test each other.
        origin = hashlib.sha256(np.ascontiguousarray(signal.data[0]).data)
        origin.update(np.ascontiguousarray(signal.data[:, ::64]).data)
        return replace(
            epochs,
            dropped=Counter(contents.skipped) + Counter(reasons[reasons != ""]) + epochs.dropped,
            marks=(*epochs.marks, *[_FOUND_BADS] * self.find_bads),
            cleaned=signal.cleaned,
            notes=(*contents.notes, *signal.notes, *epochs.notes),
            origin=origin.hexdigest()[:32],
            sketch=sketch(contents.raw, signal.layout.ch_names),
        )

    @property
    def _window(self) -> float | None:
        """The seconds in a window, if trials are cut into windows and so need a length."""
        return None

    def _reason_to_skip(self, label: str) -> str:
        if label == "":
            return self._unlabelled
        if self.events is not None and label not in self.events:
            return f"trial labelled {label!r}, which is not among the paradigm's events"
        return ""

    def get_data(
        self,
        dataset: BaseDataset,
        subjects: Sequence[Any] | None = None,
        return_epochs: bool = False,
        return_raws: bool = False,
        cache_config: Any = None,
        postprocess_pipeline: Any = None,
        process_pipelines: Any = None,
        additional_metadata: Any = None,
        n_jobs: int = 1,
    ) -> tuple[Any, np.ndarray, pd.DataFrame]:
        """Return all epochs at once, as MOABB's paradigms do.

        ``cache_config``, ``process_pipelines``, ``additional_metadata`` and ``n_jobs`` are
        accepted for MOABB's evaluations, and have no effect.

        Returns
        -------
        X : ndarray, shape (n_epochs, n_channels, n_times), or mne.Epochs
            The array is in microvolts.
        labels : ndarray, shape (n_epochs,)
            Texts or, for regression, ratings.
        metadata : DataFrame
            ``subject``, ``session``, ``run``, ``trial`` and ``onset`` of each epoch, and its
            ``stimulus`` if any trial names one. Its ``attrs["dropped"]`` counts what was left out,
            by reason, ``attrs["cleaned"]`` lists the channels and components that cleaning
            concerned, and ``attrs["notes"]`` says what else is worth knowing.
        """
        if return_raws:
            raise EmoframeError("Use the dataset's get_data for continuous recordings.")
        paradigm = self.surveyed([dataset]).for_dataset(dataset)
        parts: list[EpochSet] = []
        tables = []
        noted: dict[str, list[str]] = {}
        for subject in dataset.subject_list if subjects is None else subjects:
            if subject not in dataset.subject_list:
                raise EmoframeError(f"{dataset.code} has no subject {subject!r}.")
            for runs in paradigm.group(list(enumerate(recordings_of(dataset, subject)))):
                first, part = runs[0][1], paradigm.epochs(runs)
                parts.append(part.conform(parts[0].layout, first.name) if parts else part)
                for note in part.notes:
                    noted.setdefault(note, []).append(first.name)
                place = {"subject": subject, "session": first.session, "run": first.run}
                tables.append(pd.DataFrame(place | dict(part.metadata), part.metadata.index))
        dropped = sum((part.dropped for part in parts), Counter[str]())
        if not any(len(part) for part in parts):
            raise no_epochs(dataset.code, dropped)
        metadata = pd.concat([table for table in tables if len(table)], ignore_index=True)
        X = np.concatenate([part.get() for part in parts])
        if self.labels_late:
            metadata = self.label_epochs(metadata.assign(dataset=dataset.code))
            kept = (metadata["label"] != "").to_numpy()
            dropped += Counter({self._unlabelled_late: int(sum(~kept))})
            X, metadata = X[kept], metadata[kept].drop(columns="dataset").reset_index(drop=True)
        labels = metadata.pop("label").to_numpy(str)
        metadata = named_stimuli(metadata)
        metadata.attrs["dropped"] = dict(dropped)
        metadata.attrs["cleaned"] = merged(part.cleaned for part in parts)
        metadata.attrs["notes"] = list(noted)
        for note, names in noted.items():
            warnings.warn(f"{note} Recordings: {listed(names, 4)}.", EmoframeWarning, stacklevel=2)
        if return_epochs:
            X = _as_mne(X, labels, metadata, parts[0])
        if postprocess_pipeline is not None:
            X = postprocess_pipeline.transform(X)
        return X, metadata["rating"].to_numpy() if self.task == "regression" else labels, metadata

    def make_process_pipelines(
        self,
        dataset: BaseDataset,
        return_epochs: bool = False,
        return_raws: bool = False,
        postprocess_pipeline: Any = None,
    ) -> list[Pipeline]:
        """Give MOABB's result cache a key for this processing; :meth:`get_data` does the work."""
        key = {"key": fingerprint(self.identity(), postprocess_pipeline)}
        return [Pipeline([("emoframe", FunctionTransformer(kw_args=key))])]

    def is_valid(self, dataset: BaseDataset) -> bool:
        """Accept any MOABB dataset. What its trials lack is reported when they are cut."""
        return isinstance(dataset, BaseDataset)

    def used_events(self, dataset: BaseDataset) -> dict[str, int]:
        """Return the dataset's events that this paradigm keeps."""
        return {k: code for k, code in dataset.event_id.items() if not self._reason_to_skip(k)}

    @property
    def datasets(self) -> list[BaseDataset]:
        """None by default: name the datasets to evaluate."""
        return []

    @property
    def scoring(self) -> str:
        """The metric that MOABB's evaluations use."""
        return "r2" if self.task == "regression" else "balanced_accuracy"


def no_epochs(where: str, dropped: Counter[str]) -> EmoframeError:
    """Make the error for data of which the paradigm leaves nothing."""
    causes = listed((f"{reason} ({count})" for reason, count in dropped.most_common()), 6)
    text = f"{where} has no epoch left. Left out: {causes or 'it has no trials'}."
    if set(dropped) == {_UNLABELLED}:
        text += " If the trials have ratings instead, use the paradigm `affect`."
    return EmoframeError(text)


def _with_blocks(
    epochs: EpochSet, contents: Contents, prefix: str, trials: pd.DataFrame
) -> EpochSet:
    """Make one trial of the pieces of each block. How far a bare marker reaches is now known."""
    if not contents.from_markers:
        return epochs
    reach = (epochs.layout.tmin, epochs.n_times / epochs.layout.sfreq)
    blocks = contents.trial_names(prefix, trials["label"], reach)
    renamed = dict(zip(trials["trial"], blocks, strict=True))
    pieces = epochs.metadata["trial"]
    joined = pieces.map(lambda trial: renamed.get(trial, trial))
    if joined.nunique() == pieces.nunique():
        return epochs
    metadata = epochs.metadata.assign(trial=joined)
    return replace(epochs, metadata=metadata, notes=(*epochs.notes, JOINED))


def _on_original_clock(epochs: EpochSet, raw: mne.io.BaseRaw) -> EpochSet:
    """Give the epochs of an epochs file the times that they had before it was cut."""
    metadata = epochs.metadata
    if "start" not in metadata:
        return epochs  # The plugin checks say what a paradigm's epochs lack.
    start = metadata["start"].to_numpy(float)
    shift = original_times(raw, start) - start
    if not shift.any():
        return epochs
    times = {name: (metadata[name] + shift).round(9) for name in ("onset", "start", "stop")}
    return replace(epochs, metadata=metadata.assign(**times))


def _as_mne(
    X: np.ndarray, labels: np.ndarray, metadata: pd.DataFrame, like: EpochSet
) -> mne.Epochs:
    names, codes = np.unique(labels, return_inverse=True)
    return mne.EpochsArray(
        X * 1e-6,
        mne.create_info(list(like.layout.ch_names), like.layout.sfreq, "eeg"),
        np.column_stack([np.arange(len(X)) * like.n_times, np.zeros(len(X), int), codes + 1]),
        like.layout.tmin,
        {str(name): code for code, name in enumerate(names, start=1)},
        metadata=metadata,
        verbose="error",
    )


def task_of(paradigm: BaseParadigm) -> Task:
    """Tell what a paradigm predicts. Another's ``task`` may name an experiment."""
    return "regression" if getattr(paradigm, "task", None) == "regression" else "classification"
