"""Run the checks on a benchmark's data."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from emoframe.analysis import confounds
from emoframe.analysis.confounds import Finding
from emoframe.errors import listed
from emoframe.evaluations.benchmark import Benchmark, Member
from emoframe.evaluations.duplicates import group_duplicates
from emoframe.evaluations.sources import Source
from emoframe.signal import EpochSet
from emoframe.signal.sketch import peaks

# A channel's standard deviation in an epoch, as a multiple of the median channel's.
_FLAT, _NOISY = 0.02, 5.0
# The share of a recording's epochs in which it has to be so. Blinks and movement are not faults.
_OFTEN_FLAT, _OFTEN_NOISY = 0.02, 0.5
_ENOUGH_EPOCHS = 1000


def find(benchmark: Benchmark) -> Iterator[Finding]:
    """Yield what is wrong with a benchmark's recordings and labels. Each is read once more."""
    members = [member for member in benchmark.members if len(member[1]["metadata"])]
    bad: dict[str, list[str]] = {}
    sketched = [member for member in benchmark.members if not len(member[1]["metadata"])]
    for done, (source, summary) in enumerate(members):
        benchmark.runtime.progress("Checking recordings", done, len(members))
        epochs = source.epochs()
        if faults := _faults(_spreads(epochs), epochs.layout.ch_names):
            bad[source.name] = faults
        if not summary["sketch"]:
            # Under MOABB's own paradigms a run sees only epochs, which end to end will do here.
            signal = epochs.data.reshape(*epochs.data.shape[:2], -1)[:3, :, 0]
            summary = summary | {"origin": source.key, "sketch": peaks(signal, epochs.layout.sfreq)}
        sketched.append((source, summary))
    for found in group_duplicates(sketched):
        yield Finding("duplicate-recording", str(found), tuple(s.name for s in found.sources))
    for code, dataset in benchmark.datasets.items():
        trials = _trials([member for member in members if member[0].dataset == code])
        timed = getattr(dataset, "chronological", True)
        for check in (
            confounds.label_is_recording,
            *([confounds.label_follows_time] if timed else []),
            confounds.label_follows_duration,
            confounds.label_follows_subject,
            confounds.class_imbalance,
        ):
            if finding := check(trials):
                prefix = f"{code}: " if len(benchmark.datasets) > 1 else ""
                yield Finding(finding.check, prefix + finding.message, finding.files)
    if bad:
        cases = (f"in {name}, {listed(faults, 6)}" for name, faults in bad.items())
        yield Finding(
            "bad-channels",
            f"Channels are flat or noisy in {len(bad)} of {len(members)} recordings: "
            f"{listed(cases, 8).replace(', in ', '; in ')}. They add noise, and give a recording "
            "away. Leave them out with the paradigm's `channels`, or repair the recordings.",
            tuple(bad),
        )


def _trials(members: Sequence[Member]) -> pd.DataFrame:
    def placed(position: int, source: Source, epochs: pd.DataFrame) -> pd.DataFrame:
        return epochs[["trial", "label", "start", "stop"]].assign(
            subject=source.subject, session=source.session, file=source.name, source=position
        )

    tables = [placed(n, source, summary["metadata"]) for n, (source, summary) in enumerate(members)]
    return confounds.trials_of(pd.concat(tables, ignore_index=True))


def _spreads(epochs: EpochSet) -> np.ndarray:
    """Return each channel's standard deviation in epochs from all over a recording."""
    rows = np.arange(0, len(epochs), len(epochs) // _ENOUGH_EPOCHS + 1)
    batches = (epochs.get(part) for part in np.array_split(rows, len(rows) // 16 + 1))
    return np.concatenate([batch.reshape(*batch.shape[:2], -1).std(axis=2) for batch in batches])


def _faults(spreads: np.ndarray, ch_names: Sequence[str]) -> list[str]:
    """Describe the bad channels, from ``(n_epochs, n_channels)`` of standard deviations."""
    usual = np.median(spreads, axis=1, keepdims=True)
    flat = spreads < np.maximum(_FLAT * usual, 1e-6 * np.median(spreads.max(axis=1)) + 1e-9)
    # Flat channels must not make the others look noisy.
    usual = np.ma.median(np.ma.masked_array(spreads, flat), axis=1).filled(np.inf)
    ratios = spreads / usual[:, np.newaxis]
    faults = []
    for name, dead, ratio in zip(ch_names, flat.mean(axis=0), ratios.T, strict=True):
        if dead >= _OFTEN_FLAT:
            faults.append(f"{name} is flat" + ("" if dead == 1 else f" for {dead:.0%} of epochs"))
        elif np.mean(ratio > _NOISY) >= _OFTEN_NOISY:
            faults.append(f"{name} has {np.median(ratio):.0f} times the usual amplitude")
    return faults
