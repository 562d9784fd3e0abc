"""Find the pieces of one block, which are not independent trials."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

JOINED = (
    "Consecutive events that overlap or abut and have one label were taken as pieces of one trial, "
    "because their labels come in blocks. If they are separate trials, give each its own `trial`."
)
"""What a user is told where pieces were joined."""

_FEWEST_LINKS = 8
# Labels come in blocks if they change at most this share as often as by chance, and that is less
# likely than this. A milder shortage, as trials of three or four pieces give, needs more evidence.
_EVIDENCE = ((1 / 4, 1e-2), (1 / 2, 1e-6))


def first_pieces(
    spans: np.ndarray, labels: np.ndarray, sfreq: float, *, timed: bool = True
) -> np.ndarray:
    """Join consecutive pieces that touch and have one label, if the labels come in blocks.

    Parameters
    ----------
    spans : ndarray, shape (n_pieces, 2)
        Start and stop of each, in seconds, in any order.
    labels : ndarray, shape (n_pieces,)
    sfreq : float
        The rate in Hz. Pieces abut if they meet to within a sample.
    timed : bool
        Whether the time between pieces is known. If not, only those that overlap touch.

    Returns
    -------
    first : ndarray of int, shape (n_pieces,)
        The earliest piece of each one's block: itself, if it stands alone.
    """
    order = np.argsort(spans[:, 0], kind="stable")
    gaps = (spans[order[1:], 0] - spans[order[:-1], 1]) * sfreq
    touch = gaps < -1.5
    # Where windows overlap, a place at which they only abut is the end of a trial.
    if timed and touch.sum() < _FEWEST_LINKS:
        touch = gaps < 1.5
    codes = pd.factorize(labels[order])[0]
    first = np.arange(len(spans))
    if _come_in_blocks(codes, touch):
        begins = np.append(True, ~touch | (codes[1:] != codes[:-1]))
        first[order] = order[begins][np.cumsum(begins) - 1]
    return first


def _come_in_blocks(codes: np.ndarray, touch: np.ndarray) -> bool:
    n_links = int(touch.sum())
    if n_links < _FEWEST_LINKS:
        return False
    if not codes.any():
        # One class picked out of a random order has gaps where the others were.
        return bool(touch.mean() >= 0.75)
    changes = int(np.sum(touch & (codes[1:] != codes[:-1])))
    counts = np.bincount(codes)
    chance = 1 - np.sum(counts * (counts - 1)) / (len(codes) * (len(codes) - 1))
    p_value = bdtr(changes, n_links, chance)
    return any(changes <= share * chance * n_links and p_value < most for share, most in _EVIDENCE)
