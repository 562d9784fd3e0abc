"""The audit's findings: those of the design, and those that take reading each recording again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from emoframe.engine.extraction import Member
from emoframe.errors import listed
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.design.checks import DesignReview, Finding
from emoframe.evaluations.design.duplicates import group_duplicates
from emoframe.signal import EpochSet
from emoframe.signal.sketch import peaks

# A channel's standard deviation in an epoch, as a multiple of the median channel's.
_FLAT, _NOISY = 0.02, 5.0
# The share of a recording's epochs in which it has to be so. Blinks and movement are not faults.
_OFTEN_FLAT, _OFTEN_NOISY = 0.02, 0.5
_ENOUGH_EPOCHS = 1000


def find(benchmark: Benchmark, *, scored: bool = True) -> Iterator[Finding]:
    """Yield what is wrong with a benchmark's recordings and labels. Each is read once more.

    If ``scored``, a pattern in the labels is also tried as a predictor in the benchmark's folds.
    """
    members = [member for member in benchmark.members if len(member.info.metadata)]
    bad: dict[str, list[str]] = {}
    sketched = [member for member in benchmark.members if not len(member.info.metadata)]
    for done, (source, info) in enumerate(members):
        benchmark.runtime.progress("Checking recordings", done, len(members))
        epochs = source.epochs()
        if epochs.is_table:
            continue
        if faults := _faults(_spreads(epochs), epochs.layout.ch_names):
            bad[source.name] = faults
        if not info.sketch:
            # Under MOABB's own paradigms a run sees only epochs, which end to end will do here.
            signal = epochs.data.reshape(*epochs.data.shape[:2], -1)[:3, :, 0]
            info = replace(info, origin=source.key, sketch=peaks(signal, epochs.layout.sfreq))
        sketched.append(Member(source, info))
    known = [found.sources for found in benchmark.duplicates]
    for found in group_duplicates(sketched):
        if found.sources not in known:
            yield Finding("duplicate-recording", str(found), [s.name for s in found.sources])
    schedule = benchmark.schedule if scored else replace(benchmark.schedule, folds=[])
    yield from DesignReview(schedule, benchmark.duplicates).findings
    if bad:
        cases = (f"in {name}, {listed(faults, 6)}" for name, faults in bad.items())
        yield Finding(
            "bad-channels",
            f"Channels are flat or noisy in {len(bad)} of {len(members)} recordings: "
            f"{listed(cases, 8).replace(', in ', '; in ')}. They add noise, and give a recording "
            "away. Leave them out with the paradigm's `channels`, or repair the recordings.",
            list(bad),
        )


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
