"""The audit's findings: those of the design, and those that take reading each recording again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emoframe.engine.extraction import Member
from emoframe.errors import listed
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.design.checks import DesignReview, Finding
from emoframe.evaluations.design.duplicates import group_duplicates
from emoframe.signal import EpochSet
from emoframe.signal.bad_channels import faults
from emoframe.signal.sketch import peaks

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
        if faulty := faults(_spreads(epochs), epochs.layout.ch_names):
            bad[source.name] = [f"{channel} {fault}" for channel, fault in faulty.items()]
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
        cases = (f"in {name}, {listed(texts, 6)}" for name, texts in bad.items())
        yield Finding(
            "bad-channels",
            f"Channels are flat or noisy in {len(bad)} of {len(members)} recordings: "
            f"{listed(cases, 8).replace(', in ', '; in ')}. They add noise, and give a recording "
            "away. Repair them with the paradigm's `find_bads`, or leave them out with `channels`.",
            list(bad),
        )


def _spreads(epochs: EpochSet) -> np.ndarray:
    """Return each channel's standard deviation in epochs from all over a recording."""
    rows = np.arange(0, len(epochs), len(epochs) // _ENOUGH_EPOCHS + 1)
    batches = (epochs.get(part) for part in np.array_split(rows, len(rows) // 16 + 1))
    return np.concatenate([batch.reshape(*batch.shape[:2], -1).std(axis=2) for batch in batches])
