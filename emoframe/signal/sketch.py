"""A small description of a recording, by which its copies are known without reading it again.

It lists the signal's peaks of power. Their spacing and relative heights survive another file
format, unit or offset, a crop, and mild filtering or resampling.
"""

from collections.abc import Sequence
from typing import TypedDict

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d

_CHANNELS = 3
# Two adjacent means of this many seconds differ most for 12 Hz, which every export keeps.
_SMOOTHING = 1 / 32
# A peak is the highest point within this many seconds on either side.
_REACH = 0.25


class Sketch(TypedDict, total=False):
    """The peaks' times in milliseconds, and their heights in hundredths of a natural logarithm."""

    times: list[int]
    heights: list[int]


def sketch(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> Sketch:
    """Describe a recording, of which ``ch_names`` are in use; see :func:`peaks`."""
    names = sorted(set(ch_names) & set(raw.ch_names) or raw.ch_names)
    chosen = [raw.ch_names.index(name) for name in names[:: -(-len(names) // _CHANNELS)]]
    return peaks(raw.get_data(chosen), raw.info["sfreq"])


def peaks(data: np.ndarray, sfreq: float) -> Sketch:
    """Find the peaks of power of ``(n_channels, n_times)``, about two a second."""
    width = max(round(_SMOOTHING * sfreq), 1)
    power = np.zeros(max(data.shape[1] - 2 * width, 0))
    if not len(power):
        return {"times": [], "heights": []}
    for channel in data:
        steps = channel[width:] - channel[:-width]
        steps[~np.isfinite(steps)] = 0
        sums = np.cumsum(steps)
        power += np.square(sums[width:] - sums[:-width])
    highest = maximum_filter1d(power, 2 * round(_REACH * sfreq) + 1)
    found = np.flatnonzero((power == highest) & (power > 1e-14 * power.max()))
    # A plateau, as a ramp or a clipped signal makes, is one peak.
    found = found[np.diff(found, prepend=-np.inf) > _REACH * sfreq / 2]
    return {
        "times": np.rint((found + width + 0.5) * 1000 / sfreq).astype(int).tolist(),
        "heights": np.rint(100 * np.log(power[found])).astype(int).tolist(),
    }
