"""Read off a paradigm and its data how a new recording is to become a model's epochs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset

from emoframe.datasets import Contents, recordings_of
from emoframe.errors import EmoframeError
from emoframe.online.model import Epoching, amplitudes
from emoframe.paradigms import Affect, TrialParadigm, Windows
from emoframe.signal.conditioning import uses_eog
from emoframe.steps import Layout

# One recording's amplitude could be that of a loose cap.
_N_SAMPLED = 3


def describe_input(
    paradigm: TrialParadigm, datasets: Sequence[BaseDataset], layout: Layout
) -> dict[str, Any]:
    """Return the attributes of a :class:`Model` that come before its pipeline."""
    dataset = datasets[0]
    paradigm = paradigm.for_dataset(dataset)
    recordings = [next(recordings_of(dataset, who)) for who in dataset.subject_list[:_N_SAMPLED]]
    contents = [recording.read() for recording in recordings]
    raw, name = contents[0].raw, recordings[0].name
    given = Layout(float(raw.info["sfreq"]), tuple(paradigm.channels_of(raw, name)))
    conditioning = paradigm.conditioning.fixed(given, "eog" in raw)
    eog = mne.pick_types(raw.info, eog=True, exclude=())
    needs_eog = uses_eog(conditioning.steps(given)[0])
    n_times = paradigm.epochs([(0, replace(recordings[0], read=lambda: contents[0]))]).n_times
    signals = (paradigm.conditioned(part.raw, name).data for part in contents)
    return {
        "sfreq": given.sfreq,
        "ch_names": given.ch_names,
        "eog_names": tuple(raw.ch_names[i] for i in eog) if needs_eog else (),
        "amplitude": float(np.median([_amplitude(data, n_times) for data in signals])),
        "conditioning": conditioning,
        "epoching": _epoching(paradigm, datasets, contents[0], Epoching(layout, n_times)),
    }


def _amplitude(data: np.ndarray, n_times: int) -> float:
    starts = range(0, max(1, data.shape[1] - n_times + 1), n_times)
    return float(np.median(amplitudes(np.array([data[:, s : s + n_times] for s in starts]))))


def _epoching(
    paradigm: Any, datasets: Sequence[BaseDataset], contents: Contents, plain: Epoching
) -> Epoching:
    if isinstance(paradigm, Windows):
        plain = replace(plain, reject=paradigm.reject)
    if isinstance(paradigm, Affect) and paradigm.baseline:
        if paradigm.baseline is True:
            rest = contents.trials["baseline_duration"].median()
        else:
            rest = np.ptp(paradigm.baseline)
        if not rest > 0:
            raise EmoframeError("The first recording's trials do not give their baselines' length.")
        scales = paradigm.baseline_mode == "zscore"
        return replace(plain, step=paradigm.step, rest=float(rest), rest_scales=scales)
    if getattr(paradigm, "length", None) and getattr(paradigm, "step", None):
        return replace(plain, step=paradigm.step)
    return replace(
        plain,
        events=_events(paradigm, datasets),
        baseline=tuple(paradigm.baseline) if paradigm.baseline else None,
        reject=getattr(paradigm, "reject", None),
        average=getattr(paradigm, "average", False),
    )


def _events(paradigm: TrialParadigm, datasets: Sequence[BaseDataset]) -> dict[str, str] | None:
    """Map the markers that training used to their labels, unless it used every marker."""
    labels = {label: label for label in paradigm.events or ()}
    for dataset in datasets:
        named = getattr(dataset, "events", None)
        for label, codes in named.items() if isinstance(named, dict) else ():
            if paradigm.events is None or label in paradigm.events:
                own = [codes] if isinstance(codes, int | str) else codes
                labels = {label: label} | labels | dict.fromkeys(map(str, own), label)
    return labels or None
