"""Find a signal that is listed twice, in time that grows with the data and not with its pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.cluster.hierarchy import DisjointSet

from emoframe.engine.epoch_sources import EpochSource
from emoframe.engine.extraction import Member
from emoframe.errors import listed
from emoframe.pipelines.context import FitContext

# In a sketch's units: how far a copy's peaks may move, and change in relative height.
_TIME, _HEIGHT = 20, 25
# A phrase is this many steps from peak to peak: about 30 bits, in about two seconds.
_PHRASE = 4
_FEWEST_PEAKS = 8


@dataclass(frozen=True)
class Duplicates:
    """Recordings that hold the same signal, wholly or in part."""

    sources: tuple[EpochSource, ...]

    def __str__(self) -> str:
        several = len({source.dataset for source in self.sources}) > 1
        names = [_called(source, several) for source in self.sources]
        return (
            f"{listed(names[:-1])} and {names[-1]} are duplicates: they hold the same signal, "
            "wholly or in part. It counts more than once, and can be tested on after being trained "
            "on. Keep one of them."
        )


def group_duplicates(members: Sequence[Member]) -> list[Duplicates]:
    """Group recordings by their ``origin`` and ``sketch``."""
    members = [member for member in members if member.info.sketch]
    origins: dict[str, list[int]] = {}
    for index, (_, info) in enumerate(members):
        origins.setdefault(info.origin, []).append(index)
    sets = DisjointSet(range(len(members)))
    for same in origins.values():
        for one, other in combinations(same, 2):
            if not sets.connected(one, other) and not _are_parts(members[one], members[other]):
                sets.merge(one, other)
    firsts = [same[0] for same in origins.values()]
    sketches = [members[index].info.sketch for index in firsts]
    for one, other in _matches([np.array([s["times"], s["heights"]], int) for s in sketches]):
        sets.merge(firsts[one], firsts[other])
    groups = sorted(sorted(group) for group in sets.subsets() if len(group) > 1)
    return [Duplicates(tuple(members[index].source for index in group)) for group in groups]


def _called(source: EpochSource, with_dataset: bool) -> str:
    place = f"subject {source.subject}, session {source.session}"
    if place in source.name:
        return source.name
    return f"{source.name} ({f'{source.dataset}, ' if with_dataset else ''}{place})"


def _are_parts(one: Member, other: Member) -> bool:
    """Tell whether two listings of a subject's file use separate stretches of it."""
    if one.source.name != other.source.name or one.source.subject != other.source.subject:
        return False
    spans = [info.metadata[["start", "stop"]].to_numpy(float) for _, info in (one, other)]
    rows, n = np.arange(sum(map(len, spans))), len(spans[0])
    return len(FitContext(rows[:, None], np.vstack(spans)).purge(rows[:n], rows[n:])) == n


def _matches(sketches: Sequence[np.ndarray]) -> Iterator[tuple[int, int]]:
    """Yield pairs of sketches, each ``(2, n_peaks)``, that share phrases at a constant shift."""
    if len(sketches) < 2:
        return
    phrases = np.hstack([_phrases(index, sketch) for index, sketch in enumerate(sketches)])
    code, owner, time = phrases[:, np.argsort(phrases[0], kind="stable")]
    # Neighbours in this order suffice: many copies are joined link by link.
    at = np.flatnonzero((code[1:] == code[:-1]) & (owner[1:] != owner[:-1]))
    shifts = time[at + 1] - time[at]
    votes: dict[tuple[int, int, int], list[int]] = {}
    keys = zip(owner[at].tolist(), owner[at + 1].tolist(), (shifts // 100).tolist(), strict=True)
    for row, key in enumerate(keys):
        votes.setdefault(key, []).append(row)
    for (one, other, _), rows in votes.items():
        if len(rows) > 1:
            shift = int(np.median(shifts[rows]))
            if _agree(sketches[one], sketches[other], shift, time[at[rows]]):
                yield one, other


def _phrases(index: int, sketch: np.ndarray) -> np.ndarray:
    """Return the code, the owner and the time of each distinct phrase, as ``(3, n_phrases)``."""
    if sketch.shape[1] <= _PHRASE:
        return np.empty((3, 0), np.int64)
    gaps, rises = np.diff(sketch).astype(np.int64)
    letters = (gaps // _TIME).clip(0, 255) * 64 + (rises // _HEIGHT + 32).clip(0, 63)
    codes = sliding_window_view(letters, _PHRASE) @ (1 << 14 * np.arange(_PHRASE, dtype=np.int64))
    codes, first = np.unique(codes, return_index=True)
    return np.array([codes, np.full(len(codes), index), sketch[0, first]])


def _agree(one: np.ndarray, other: np.ndarray, shift: int, phrases: np.ndarray) -> bool:
    """Check the peaks from the first shared phrase to the last, one by one."""
    first, last = np.searchsorted(one[0], [phrases.min(), phrases.max()])
    times, heights = one[:, first : last + _PHRASE + 1]
    nearest = np.searchsorted(other[0], times + shift - _TIME).clip(max=other.shape[1] - 1)
    met = np.abs(other[0, nearest] - times - shift) <= _TIME
    if met.sum() < _FEWEST_PEAKS:
        return False
    # A shared stimulus schedule, or the joins between epochs, align times but not heights.
    gains = other[1, nearest[met]] - heights[met]
    return bool(_spread(gains) < min(_HEIGHT / 2, _spread(heights[met]) / 4))


def _spread(values: np.ndarray) -> float:
    return float(np.median(np.abs(values - np.median(values))))
