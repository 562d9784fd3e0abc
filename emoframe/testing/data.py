"""Checks of datasets, paradigms, devices and studies."""

import inspect
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.datasets.fake import FakeDataset
from moabb.paradigms.base import BaseParadigm

from emoframe.components import Device, load_target
from emoframe.datasets import EEGDataset, Simulated, recordings_of
from emoframe.datasets.manifest import TIME_COLUMNS
from emoframe.engine.epoch_sources import sources_of
from emoframe.errors import EmoframeError, listed
from emoframe.io import match_channels, standard_name
from emoframe.paradigms import TrialParadigm
from emoframe.pipelines import build_pipeline
from emoframe.study import Study
from emoframe.testing.outcomes import (
    NotExercisedError,
    as_sent,
    blaming,
    check_amplitude,
    explain,
    require,
    same,
)
from emoframe.testing.steps import LAYOUT

_RAW_UNITS = "An MNE Raw holds volts; emoframe.io.make_raw takes microvolts."
_NO_TRIALS = (
    "It gives its epochs no trial ids, so a trial's windows could fall on both sides of a split. "
    "Carry the `trial` column into the epochs' metadata."
)


def check_dataset(dataset: Any) -> str:
    """Check a dataset's first recording."""
    require(isinstance(dataset, BaseDataset), f"It must be a MOABB dataset; got {type(dataset)}.")
    require(len(dataset.subject_list), "It has no subject.")
    subject = dataset.subject_list[0]
    with blaming(f"Subject {subject} cannot be read"):
        recording = next(recordings_of(dataset, subject), None)
        require(recording, f"Subject {subject} has no recording.")
        assert recording is not None
        contents = recording.read()
        data, trials = _eeg(contents.raw), contents.trials
    check_amplitude(data, _RAW_UNITS)
    require({"onset", "duration"} <= set(trials), "Its trials need an onset and a duration.")
    require(len(trials), f"{recording.name} has no trial.")
    bookkeeping = {"trial", "stimulus", "event", *TIME_COLUMNS}
    require(set(trials) - bookkeeping, "Its trials need a label or a rating.")
    length = contents.raw.n_times / contents.raw.info["sfreq"]
    require(
        trials["onset"].max() < length and trials["duration"].max() < length + 1,
        f"Its trials lie outside the recording's {length:g} s. Times are in seconds.",
    )
    if isinstance(dataset, EEGDataset):
        again = as_sent(recording).read()
        require(
            same(data, _eeg(again.raw)) and trials.equals(again.trials),
            "Two readings of one recording differ, so stored results would not hold. Seed it.",
        )
    return f"read {recording.name}"


def check_paradigm(paradigm: Any, dataset: BaseDataset | None) -> str:
    """Check the epochs that an evaluation would get, by default from simulated trials."""
    require(
        isinstance(paradigm, BaseParadigm), f"It must be a MOABB paradigm; got {type(paradigm)}."
    )
    refusal = "it accepts none of the check's datasets"
    for data in _datasets(paradigm) if dataset is None else [dataset]:
        try:
            source = next(sources_of(data, paradigm, data.subject_list[0]))
            epochs = as_sent(source.epochs)()
        except KeyError as error:
            require(error.args != ("trial",), _NO_TRIALS)
            raise
        except EmoframeError as error:
            refusal = explain(error)
            continue
        if len(epochs):
            break
        refusal = f"it leaves no epoch: {listed(epochs.dropped)}"
    else:
        raise NotExercisedError(f"On the check's data {refusal}")
    table = epochs.metadata
    require("trial" in table and not any("no trial" in mark for mark in epochs.marks), _NO_TRIALS)
    require((table["trial"].notna() & (table["trial"] != "")).all(), _NO_TRIALS)
    missing = {"label", "onset", "start", "stop"} - set(table)
    require(not missing, f"Its epochs' metadata lacks {listed(sorted(missing))}.")
    X = epochs.get()
    require(len(X) == len(table), "Its metadata must have one row for each epoch.")
    require(np.isfinite(X).all(), "Its epochs hold NaN or infinity.")
    check_amplitude(X.swapaxes(2, -1), "Epochs are in microvolts, as the Signal already is.")
    if isinstance(data, EEGDataset):
        _check_trials(table, data.recordings(source.subject)[0].read().trials)
    if isinstance(paradigm, TrialParadigm):
        require("trial" in paradigm.get_data(data, [source.subject])[2], _NO_TRIALS)
    return f"cut {len(X)} epochs from {data.code}"


def _datasets(paradigm: BaseParadigm) -> list[BaseDataset]:
    """Make short trials, long ones for long windows, and MOABB's own kinds."""
    options: dict[str, Any] = {"n_subjects": 1, "n_trials": 6, "sfreq": LAYOUT.sfreq}
    options["channels"] = paradigm.channels or LAYOUT.ch_names
    options["classes"] = paradigm.events or ("negative", "positive")
    found: list[BaseDataset] = []
    try:
        found += [Simulated(duration=length, gap=length, **options) for length in (4, 64)]
    except EmoframeError:
        return []
    if not isinstance(paradigm, TrialParadigm):
        for kind, events in {
            "imagery": ["left_hand", "right_hand"],
            "p300": ["Target", "NonTarget"],
            "ssvep": ["13", "17"],
        }.items():
            found.append(FakeDataset(events, 1, 1, 1, paradigm=kind, seed=0))
    return [dataset for dataset in found if paradigm.is_valid(dataset)]


def _check_trials(epochs: pd.DataFrame, trials: pd.DataFrame) -> None:
    """Fail if the windows of one of the dataset's trials pass for several trials."""
    for trial in trials.itertuples():
        end = trial.onset + trial.duration
        inside = (epochs["start"] > trial.onset - 0.01) & (epochs["stop"] < end + 0.01)
        require(
            epochs["trial"][inside].nunique() <= 1,
            "Windows of one trial have different trial ids, so they could fall on both sides of a "
            "split. Keep the `trial` that each row of the trials has.",
        )


def check_device(device: Device, sample: Path | None) -> str:
    """Check a device's description, and its reader on a sample file."""
    require(not isinstance(device.channels, str), "channels must be a list of names.")
    names = [standard_name(name).lower() for name in device.channels]
    require(len(set(names)) == len(names), "It names a channel twice.")
    require(device.sfreq is None or device.sfreq > 0, "sfreq must be above 0 Hz.")
    if device.reader is None:
        require(device.recognises is None, "It recognises files, but has no reader for them.")
        return "channels and rate"
    reader = load_target(device.reader, device.name)
    recognises = device.recognises and load_target(device.recognises, device.name)
    if sample is None:
        folder = Path(inspect.getfile(getattr(reader, "func", reader))).with_name("samples")
        sample = next((file for file in sorted(folder.glob("*")) if file.stem == device.name), None)
    if sample is None:
        raise NotExercisedError(
            f"Its reader needs a file: put one at samples/{device.name}.<suffix>, beside the "
            "reader's module."
        )
    with blaming(f"Its reader fails on {sample.name}"):
        raw = reader(sample)
        check_amplitude(_eeg(raw), _RAW_UNITS)
        match_channels(device.channels, raw.ch_names, "The recording")
    if callable(recognises):
        require(recognises(sample), f"It does not recognise {sample.name}.")
        require(not recognises(Path(__file__)), "It recognises files that are no recordings.")
    return f"read {sample.name}"


def check_study(study: Any) -> str:
    """Check that everything that a study names can be made. No study is run."""
    if not isinstance(study, Study):
        require(hasattr(study, "run"), "It must be a Study, or have run(workspace).")
        with blaming("Its run must take the workspace alone"):
            inspect.signature(study.run).bind("workspace")
        raise NotExercisedError("It can be made; only `emoframe run` tries its run(workspace).")
    dataset = study.make_evaluation().datasets[0]
    if not getattr(dataset, "simulated", False):
        return "its datasets, paradigm and names are valid; not run"
    source = next(sources_of(dataset, study.make_paradigm(), dataset.subject_list[0]))
    layout = source.epochs().layout
    for spec in study.pipelines:
        with blaming(f"Its pipeline {spec['name']} cannot be made"):
            build_pipeline(spec, layout)
    return "its datasets, paradigm and pipelines are valid; not run"


def _eeg(raw: Any) -> np.ndarray:
    require(isinstance(raw, mne.io.BaseRaw), f"A recording is an MNE Raw; got {type(raw)}.")
    require("eeg" in raw, "The recording has no channel of type EEG.")
    return raw.get_data("eeg") * 1e6
