"""When epochs that come already cut happened, going by their samples and their stated times."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# The fewest samples that show two epochs to overlap.
_FEWEST = 8
# The same at any scale, which makes a smooth signal recur by chance far more easily.
_FEWEST_SCALED = 24
# How far two copies of a sample may differ, as a share of the signal's typical change.
_TOLERANCE = 1e-3
# An epoch's start is compared in full with this many of the places where it seems to recur.
_CANDIDATES = 4
# The correlation above which two epochs bear out an overlap that their times state.
_ALIKE = 0.7


def shared_samples(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the epochs that share at least 8 samples, and where each lies among the others.

    The epochs may be in any order and in single precision, and each may have had its own baseline
    or trend removed. If each was scaled to one spread or range, they must share 24 samples. Each
    epoch's first samples are looked up in a tree, so the time grows with the number of samples and
    not with the pairs of epochs.

    Parameters
    ----------
    X : ndarray, shape (n_epochs, n_channels, n_times)

    Returns
    -------
    groups : ndarray of int, shape (n_epochs,)
        Equal for epochs that overlap, directly or through others. Numbered in order of appearance.
    offsets : ndarray of int, shape (n_epochs,)
        Samples from the start of its group to the start of each epoch.
    """
    neighbours: list[list[tuple[int, int]]] = [[] for _ in X]
    if len(X) > 1 and X.shape[2] >= _FEWEST:
        for earlier, later, shift in _links(*_trace(X)) + _scaled_links(X):
            neighbours[earlier].append((later, shift))
            neighbours[later].append((earlier, -shift))
    groups, offsets = np.full(len(X), -1), np.zeros(len(X), int)
    n_groups = 0
    for root in range(len(X)):
        if groups[root] >= 0:
            continue
        groups[root], members = n_groups, [root]
        for member in members:
            for other, shift in neighbours[member]:
                if groups[other] < 0:
                    groups[other], offsets[other] = n_groups, offsets[member] + shift
                    members.append(other)
        offsets[members] -= offsets[members].min()
        n_groups += 1
    return groups, offsets


def epoch_starts(X: np.ndarray, stated: np.ndarray | None = None) -> tuple[np.ndarray, bool]:
    """Put epochs on one clock, on which those that share samples overlap.

    Parameters
    ----------
    X : ndarray, shape (n_epochs, n_channels, n_times)
    stated : ndarray, shape (n_epochs,), optional
        When each is said to start, in samples of ``X``. It is used unless the signal contradicts
        it. Runs whose clocks each start again are put one after another.

    Returns
    -------
    starts : ndarray of float, shape (n_epochs,)
        In samples.
    timed : bool
        Whether the stated times were used. If not, epochs that share no sample lie end to end in
        their given order, whatever time passed between them.
    """
    groups, offsets = shared_samples(X)
    starts = None if stated is None else _credible(X, np.asarray(stated, float))
    if starts is None:
        lengths = np.zeros(groups.max() + 1)
        np.maximum.at(lengths, groups, offsets + X.shape[2])
        return (np.cumsum(lengths) - lengths)[groups] + offsets, False
    origins = np.full(groups.max() + 1, np.inf)
    np.minimum.at(origins, groups, starts - offsets)
    by_samples = origins[groups] + offsets
    return np.where(np.abs(by_samples - starts) > 1, by_samples, starts), True


def is_continuous(X: np.ndarray) -> bool:
    """Tell whether the signal runs on from each epoch of ``X`` into the next."""
    within = np.abs(X[:, :, -1] - X[:, :, -2:][:, :, 0])
    across = np.abs(X[1:, :, 0] - X[:-1, :, -1])
    return len(X) < 2 or bool(np.median(across) <= 1.5 * np.median(within))


def _trace(X: np.ndarray) -> tuple[np.ndarray, float]:
    """Mix the channels' second differences into one row an epoch, and give its tolerance."""
    some = np.nan_to_num(X[:: -(-len(X) // 16)].astype(float))
    typical = _typical_size(np.diff(some, 2))
    weights = np.random.default_rng(0).normal(size=len(typical))
    weights = np.divide(weights, typical, out=np.zeros_like(weights), where=typical > 0)
    trace = np.array([np.diff(weights @ np.nan_to_num(epoch), 2) for epoch in X])
    level = _typical_size(some)
    rounding = 8 * np.finfo(np.float32).eps * np.linalg.norm(weights * level)
    return trace, float(_TOLERANCE * np.median(np.abs(trace)) + rounding)


def _typical_size(X: np.ndarray) -> np.ndarray:
    """Return each channel's median magnitude. Sorting is several times quicker than ``median``."""
    ordered = np.sort(np.abs(np.hstack(list(X))))
    return ordered[:, ordered.shape[1] // 2]


def _links(trace: np.ndarray, tolerance: float) -> list[tuple[int, int, int]]:
    """List ``(earlier, later, shift)``, where one epoch starts so many samples into another."""
    links = []
    phrases = sliding_window_view(trace, _FEWEST - 2, axis=1)
    for earlier, later, shift in _recurrences(phrases, tolerance):
        tail = trace[earlier, shift:]
        if np.abs(tail - trace[later, : len(tail)]).mean() <= tolerance:
            links.append((earlier, later, shift))
    return links


def _scaled_links(X: np.ndarray) -> list[tuple[int, int, int]]:
    """List the links between epochs that were each scaled, as by a z-score."""
    if X.shape[2] < _FEWEST_SCALED or not _each_scaled(X):
        return []
    channel = np.nan_to_num(X[:16].std(axis=2)).sum(axis=0).argmax()
    curves = np.diff(np.nan_to_num(X[:, channel].astype(np.float32)), 2)
    phrases = _unit(sliding_window_view(curves, _FEWEST_SCALED - 2, axis=1)[..., ::4])
    links = []
    for earlier, later, shift in _recurrences(phrases, _TOLERANCE):
        tail = _unit(np.diff(X[earlier, :, shift:].astype(float), 2))
        head = _unit(np.diff(X[later, :, : X.shape[2] - shift].astype(float), 2))
        if np.linalg.norm(tail - head, axis=1).mean() <= 10 * _TOLERANCE:
            links.append((earlier, later, shift))
    return links


def _each_scaled(X: np.ndarray) -> bool:
    """Tell whether most epochs, or their channels, have the very same spread, range or peak."""
    some = np.nan_to_num(X[:: len(X) // 16 + 1].astype(float))
    for rows in some, some.reshape(len(some), 1, -1):
        for sizes in rows.std(axis=2), np.ptp(rows, axis=2), np.abs(rows).max(axis=2):
            usual = np.median(sizes)
            if usual > 0 and np.mean(np.abs(sizes / usual - 1) < _TOLERANCE) > 0.5:
                return True
    return False


def _unit(rows: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def _recurrences(phrases: np.ndarray, tolerance: float) -> list[list[int]]:
    """List ``[earlier, later, shift]``, where an epoch's first phrase recurs in another epoch."""
    from scipy.spatial import KDTree  # Slow to import, and only files of epochs need it.

    # A start that is flat, or that recurs in its own epoch, does not tell one place.
    usable = np.flatnonzero(
        [
            np.abs(own[0]).max() > 10 * tolerance
            and not (np.abs(own[1:] - own[0]).max(axis=1) <= tolerance).any()
            for own in phrases
        ]
    )
    if not len(usable):
        return []
    heads = KDTree(phrases[usable, 0])
    found = []
    for earlier, own in enumerate(phrases):
        nearest = heads.query(own, k=2, p=np.inf, distance_upper_bound=tolerance)[1]
        shifts, ranks = np.nonzero(nearest < len(usable))
        later = usable[nearest[shifts, ranks]]
        places = np.column_stack([np.full(len(later), earlier), later, shifts])
        found.append(places[later != earlier])
    candidates = np.vstack(found)
    candidates = candidates[np.lexsort([candidates[:, 2], candidates[:, 1]])]
    rank = np.arange(len(candidates)) - np.searchsorted(candidates[:, 1], candidates[:, 1])
    return candidates[rank < _CANDIDATES].tolist()


def _credible(X: np.ndarray, stated: np.ndarray) -> np.ndarray | None:
    """Return the reading of stated times that the signal bears out, if there is one."""
    if len(X) > 1 and np.median(np.diff(np.sort(stated))) == 1:
        return None  # They only count the epochs.
    # Where the clock goes back, either the epochs are shuffled or another run begins.
    steps = np.diff(stated, prepend=stated[0] - 1)
    delays = np.where(steps <= 0, 2 * X.shape[2] - steps, 0)
    readings = [stated, stated + np.cumsum(delays)] if delays.any() else [stated]
    support = [_support(X, starts) for starts in readings]
    return readings[np.argmax(support)] if max(support) >= 0 else None


def _support(X: np.ndarray, starts: np.ndarray) -> int:
    """Count the overlaps of neighbours in which they are alike, less those in which they are not.

    Being alike is enough, since epochs that were resampled or filtered share no exact sample.
    """
    support = 0
    for earlier, later in pairwise(np.argsort(starts, kind="stable")):
        tail = X[earlier, :, round(starts[later] - starts[earlier]) :]
        if tail.shape[1] < _FEWEST:
            continue
        head = X[later, :, : tail.shape[1]]
        tail, head = (part - part.mean(axis=1, keepdims=True) for part in (tail, head))
        norms = np.linalg.norm(tail, axis=1) * np.linalg.norm(head, axis=1)
        if (varies := norms > 0).any():
            correlations = np.sum(tail * head, axis=1)[varies] / norms[varies]
            support += 1 if np.median(correlations) > _ALIKE else -1
    return support
