"""A table in 256 bins a feature, and the sums of gradients in each bin."""

import numpy as np
from scipy.sparse import csc_array

N_BINS = 256
_N_SAMPLED = 12 * N_BINS
_BLOCK = 2**20


class BinnedTable:
    """The bin of every value of ``(n_rows, n_features)``.

    The bins are quantiles of 3,072 random rows, twelve to a bin.

    Attributes
    ----------
    edges : ndarray, shape (n_features, 256)
        Where each bin begins. The first also holds whatever lies below it.
    bins : ndarray of uint8, shape (n_features, n_rows)
    """

    def __init__(self, X: np.ndarray) -> None:
        sample = X[np.random.default_rng(0).permutation(len(X))[:_N_SAMPLED]]
        ranks = np.linspace(0, len(sample) - 1, N_BINS).astype(int)
        self.edges = np.sort(sample.T.copy()).take(ranks, 1)
        self.bins = np.array([_bin(*pair) for pair in zip(self.edges, X.T.copy(), strict=True)])
        first_slots = N_BINS * np.arange(X.shape[1], dtype=np.int32)
        self._slots = np.add(self.bins.T, first_slots, order="C")
        self._block_rows = max(1, _BLOCK // X.shape[1])
        # As bytes, since SciPy would copy a short slice of a long array.
        self._ones = np.ones(self._block_rows * X.shape[1], np.int64).tobytes()

    def cumulative_sums(
        self, values: np.ndarray, rows: np.ndarray, features: np.ndarray
    ) -> np.ndarray:
        """Sum some rows' integer ``values`` up to and with each bin, ``(len(features), 256)``."""
        sums = self._sums(values, rows[: self._block_rows])
        for first in range(self._block_rows, len(rows), self._block_rows):
            sums += self._sums(values, rows[first : first + self._block_rows])
        return sums.reshape(-1, N_BINS)[features].cumsum(axis=1)

    def _sums(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Multiply the values by a matrix that has a one for each bin that a row lies in."""
        slots, n_features = self._slots.take(rows, 0).ravel(), len(self.bins)
        ones = np.frombuffer(self._ones, np.int64, len(slots))
        starts = np.arange(0, len(slots) + 1, n_features, dtype=np.int32)
        return csc_array((ones, slots, starts), (self.edges.size, len(rows))) @ values[rows]


def _bin(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Find each value's bin, by counting every 16th edge and then by bisection.

    ``searchsorted`` takes several times as long, since it branches on each value.
    """
    bins = (values >= edges[16::16, np.newaxis]).view(np.uint8).sum(axis=0, dtype=np.uint8)
    bins *= 16
    for step in 8, 4, 2, 1:
        bins += (values >= edges[step:].take(bins, mode="wrap")).view(np.uint8) * step
    return bins
