"""The signal behind the scores: each class's mean, where two differ, and each recording's quality.

Only what the report draws is kept. Nothing here is a test.
"""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from emoframe.engine.averages import View
from emoframe.engine.extraction import Member
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.run_info import rating_of
from emoframe.scoring.ratings import SIDES

MINUS = " \N{MINUS SIGN} "
_MOST_CLASSES = 8
_BANDS = {"delta": (0, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 1e9)}
_STRETCH = 0.05  # seconds
# Reasons for dropping an epoch that speak of the signal, and not of its label.
_FAULTY = ("rejected", "outside the recording", "marked bad", "dropped by MNE")
_SOUND = "left out so that"


class Curve(TypedDict):
    """A mean at each time or frequency, its standard error or NaN, and how many people it has."""

    name: str
    mean: list[float]
    error: list[float]
    subjects: int


class Contrast(TypedDict):
    """The classes at the channel where two of them differ most.

    Attributes
    ----------
    points : list of float
        Seconds or Hz.
    classes : list of Curve
        The commonest, of ``n_classes``.
    difference : Curve
    is_paired : bool
        Whether it is taken within people.
    span, edges, n_spans
        The band or the stretch of time in which it is largest, in words and in points; and how
        many there were to choose from.
    scalp : dict
        Its mean over that span, by channel.
    """

    is_waveform: bool
    is_scaled: bool
    points: list[float]
    channel: str
    classes: list[Curve]
    n_classes: int
    difference: Curve
    is_paired: bool
    span: str
    edges: list[float]
    n_spans: int
    scalp: dict[str, float]


class Quality(TypedDict):
    """A recording's lowest, median and highest channel amplitude, its bad channels and losses."""

    recording: str
    subject: str
    amplitudes: list[float]
    faults: dict[str, str]
    kept: int
    lost: int


class SignalSummary(TypedDict):
    """One dataset's signal in one part of a run. ``rating`` is what its classes were made from."""

    part: str
    dataset: str
    rating: str
    contrast: Contrast | None
    recordings: list[Quality]


class _Class(NamedTuple):
    """Each person's mean, ``(n_people, n_channels, n_points)``, and the first one's own error."""

    people: list[str]
    means: np.ndarray
    own_error: np.ndarray

    def mean_and_error(self) -> np.ndarray:
        mean, error = _over_people(self.means)
        return np.array([mean, error if len(self.people) > 1 else self.own_error])


class _Difference(NamedTuple):
    """A mean and its error, ``(2, n_channels, n_points)``; ``is_paired`` if taken within people."""

    values: np.ndarray
    n_people: int
    is_paired: bool

    def clearance(self, spans: dict[str, np.ndarray]) -> np.ndarray:
        """Return how far it stands clear of its error, ``(n_spans, n_channels)``."""
        mean, error = np.stack([self.values[..., at].mean(axis=-1) for at in spans.values()], 1)
        # By size alone the noisiest channel would win, and by its ratio to the error the stillest.
        return np.nan_to_num(np.abs(mean) - np.nan_to_num(error), nan=-np.inf)


def summarise_signals(benchmark: Benchmark) -> Iterator[SignalSummary]:
    """Yield a summary of each dataset that has a signal, which a table of features has not."""
    for code, extractor in benchmark.extractors.items():
        members = [member for member in benchmark.members if member.source.dataset == code]
        if not any(info.averages for _, info in members):
            continue
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # A flat channel has no mean.
            ch_names, positive = extractor.layout.ch_names, benchmark.protocol.positive
            contrast = _contrast(members, ch_names, extractor.view, positive)
        yield SignalSummary(
            part="",
            dataset=code,
            rating=rating_of(vars(benchmark.paradigm)),
            contrast=contrast,
            recordings=[_quality(member) for member in members],
        )


def distinct_signals(summaries: Sequence[SignalSummary]) -> list[SignalSummary]:
    """Keep the first of the parts that show the same classes of the same dataset."""
    found: dict[tuple[object, ...], SignalSummary] = {}
    for one in summaries:
        shown = one["contrast"]
        what = (shown["is_waveform"], *(c["name"] for c in shown["classes"])) if shown else ()
        found.setdefault((one["dataset"], one["rating"], *what), one)
    return list(found.values())


def _quality(member: Member) -> Quality:
    source, info = member
    averages, table = info.averages, info.metadata
    kept = table["n_averaged"].sum() if "n_averaged" in table else len(table)
    kept += sum(n for reason, n in info.dropped.items() if reason.startswith(_SOUND))
    return Quality(
        recording=source.name,
        subject=str(source.subject),
        amplitudes=_short(np.percentile(averages.amplitudes, [0, 50, 100])) if averages else [],
        faults=averages.faults if averages else {},
        kept=int(kept),
        lost=sum(n for reason, n in info.dropped.items() if any(w in reason for w in _FAULTY)),
    )


def _contrast(
    members: Sequence[Member], ch_names: Sequence[str], view: View, positive: str | None
) -> Contrast | None:
    first = next(info.averages for _, info in members if info.averages)
    points = first.points
    members = [m for m in members if m.info.averages and len(m.info.averages.points) == len(points)]
    tallies = [_tally(member, view) for member in members]
    sizes = Counter[str]()
    for tally in tallies:
        sizes.update({label: int(counts.sum()) for label, (counts, _) in tally.items()})
    names = sorted(label for label, _ in (+sizes).most_common(_MOST_CLASSES))
    if len(names) < 2:
        return None
    classes = {name: _class(name, members, tallies) for name in names}
    curves = {name: one.mean_and_error() for name, one in classes.items()}
    spans = _stretches(points) if view.is_waveform else _bands(points)
    pairs = [
        (a, b) if a == positive or (a, b) == SIDES else (b, a) for a, b in combinations(names, 2)
    ]
    # A difference between people may be the people's, so one within them comes first.
    differences = {(a, b): _difference(classes[a], classes[b]) for a, b in pairs}
    (one, other), difference = max(
        differences.items(), key=lambda item: (item[1].is_paired, item[1].clearance(spans).max())
    )
    if np.isneginf(clearance := difference.clearance(spans)).all():
        return None
    span, channel = divmod(int(clearance.argmax()), len(ch_names))
    span_name, inside = list(spans.items())[span]

    def curve(name: str, values: np.ndarray, subjects: int) -> Curve:
        mean, error = map(_short, values[:, channel])
        return Curve(name=name, mean=mean, error=error, subjects=subjects)

    return Contrast(
        is_waveform=view.is_waveform,
        is_scaled=first.is_scaled,
        points=_short(points),
        channel=ch_names[channel],
        classes=[curve(name, curves[name], len(classes[name].people)) for name in names],
        n_classes=len(sizes),
        difference=curve(one + MINUS + other, difference.values, difference.n_people),
        is_paired=difference.is_paired,
        span=span_name,
        edges=_short(points[inside][[0, -1]]),
        n_spans=len(spans),
        scalp=dict(
            zip(ch_names, _short(difference.values[0][:, inside].mean(axis=-1)), strict=True)
        ),
    )


_Tally = dict[str, tuple[np.ndarray, int]]


def _tally(member: Member, view: View) -> _Tally:
    """Count, by final label, a recording's epochs in each group, and the trials in their means."""
    table, averages = member.info.metadata, member.info.averages
    assert averages is not None
    group = averages.group[table["feature_row"]] if "feature_row" in table else averages.group
    codes, labels = pd.factorize(table["label"])
    trials = pd.factorize(table["trial"])[0]
    tally = {}
    for code, label in enumerate(labels):
        own = (codes == code) & (group >= 0)
        counts = np.bincount(group[own], minlength=averages.moments.shape[1])
        sampled = counts.clip(max=view.most_epochs(len(counts))).sum()
        tally[str(label)] = counts, min(len(np.unique(trials[own])), int(sampled))
    return tally


def _class(name: str, members: Sequence[Member], tallies: Sequence[_Tally]) -> _Class:
    """Pool each person's recordings, with every epoch weighing alike."""
    sums: dict[str, np.ndarray] = {}
    n_trials = 0
    for (source, info), tally in zip(members, tallies, strict=True):
        counts, trials = tally.get(name, (np.zeros(0), 0))
        if trials and info.averages:
            mean, variance = info.averages.moments[:, counts > 0].astype(float)
            terms = np.nan_to_num([np.isfinite(mean), mean, variance + mean**2])
            own = np.einsum("g,tgcp->tcp", counts[counts > 0], terms)
            sums[str(source.subject)] = sums.get(str(source.subject), 0) + own
            n_trials += trials
    means = np.array([total / count for count, total, _ in sums.values()])
    count, _, squares = next(iter(sums.values()))
    variance = (squares / count - means[0] ** 2).clip(0) * count / (count - 1)
    # A trial's windows are not independent, so they count as one.
    return _Class(list(sums), means, np.sqrt(np.where(count > 1, variance, np.nan) / n_trials))


def _difference(one: _Class, other: _Class) -> _Difference:
    both = [person for person in one.people if person in other.people]
    if len(both) > 1 and 2 * len(both) >= min(len(one.people), len(other.people)):
        own = [side.means[[side.people.index(person) for person in both]] for side in (one, other)]
        return _Difference(_over_people(own[0] - own[1]), len(both), True)
    (mean, error), (other_mean, other_error) = one.mean_and_error(), other.mean_and_error()
    n_people = len({*one.people, *other.people})
    values = np.array([mean - other_mean, np.hypot(error, other_error)])
    return _Difference(values, n_people, n_people == 1)


def _over_people(values: np.ndarray) -> np.ndarray:
    error = np.nanstd(values, axis=0, ddof=1) / np.sqrt(np.isfinite(values).sum(axis=0))
    return np.array([np.nanmean(values, axis=0), error])


def _bands(freqs: np.ndarray) -> dict[str, np.ndarray]:
    spans = {}
    for name, (low, high) in _BANDS.items():
        if (inside := (freqs.round() >= low) & (freqs.round() < high)).any():
            spans[f"{name}, {freqs[inside][0]:.0f} to {freqs[inside][-1]:.0f} Hz"] = inside
    return spans


def _stretches(times: np.ndarray) -> dict[str, np.ndarray]:
    """List half-overlapping stretches after the event or, if there are none, the whole epoch."""
    length = _STRETCH * np.ceil(np.diff(times).max() / _STRETCH - 1e-6)
    first = np.ceil(max(times[0] - 0.005, 0) / _STRETCH) * _STRETCH
    starts = np.arange(first, times[-1] - length + 0.01, length / 2)
    edges = [(start, start + length) for start in starts] or [(times[0], times[-1])]
    return {
        f"{round(1000 * start)} to {round(1000 * stop)} ms": inside
        for start, stop in edges
        if (inside := (times > start - 1e-9) & (times < stop + 1e-9)).any()
    }


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
