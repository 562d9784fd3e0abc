"""Play a recording as a Lab Streaming Layer stream."""

from collections import deque
from collections.abc import Iterator
from itertools import count
from math import inf
from pathlib import Path
from time import sleep
from typing import Any

import mne
import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io import markers, read_recording
from emoframe.io.markers import boundaries
from emoframe.online.lsl import LINGER, library, make_outlet, markers_of
from emoframe.online.monitor import Notify

_CHUNK = 1 / 32


def replay(
    recording: str | Path | mne.io.BaseRaw,
    name: str,
    *,
    speed: float = 1.0,
    loop: bool = False,
    wait: bool = True,
    notify: Notify = lambda message: None,
    **reading: Any,
) -> None:
    """Play a recording's EEG and EOG, in microvolts, and its markers on ``<name>-markers``.

    A break in the recording, and the start of each repeat, is a jump of one sample in the
    timestamps.

    Parameters
    ----------
    recording : path or mne.io.Raw
    name : str
        The stream's name.
    speed : float
        How many times faster than real time. The timestamps keep the recording's pace.
    loop : bool
        Start again at the end, for ever.
    wait : bool
        Start only once something listens.
    notify : callable
        Gets a message at each stage.
    **reading
        See :func:`emoframe.io.read_recording`.
    """
    if not 0 < speed < inf:
        raise EmoframeError(f"speed must be above 0; got {speed}.")
    clock = library().local_clock
    is_raw = isinstance(recording, mne.io.BaseRaw)
    raw: Any = recording if is_raw else read_recording(recording, **reading)
    picks = mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
    samples = np.ascontiguousarray(raw.get_data(picks).T * 1e6)
    sfreq, names = raw.info["sfreq"], [raw.ch_names[i] for i in picks]
    types = [kind.upper() for kind in raw.get_channel_types(picks)]
    events = make_outlet(markers_of(name), "Markers", ["marker"], "string")
    eeg = make_outlet(name, "EEG", names, "float64", sfreq, types=types, units="microvolts")
    notify(f"Offering {name!r}: {len(names)} channels at {sfreq:g} Hz, {len(samples) / sfreq:g} s.")
    if bad := raw.info["bads"]:
        notify(f"A stream marks no channel bad. Name these to its listener: {', '.join(bad)}.")
    if wait:
        notify("Waiting for a listener.")
        while not eeg.wait_for_consumers(0.2):
            pass
    notify("Playing.")
    start = clock()
    for rows, times, due in _chunks(raw, loop, max(1, round(_CHUNK * sfreq * speed))):
        sleep(max(0.0, start + times[-1] / speed - clock()))
        for time, marker in due:
            events.push_sample([marker], start + time)
        if len(times) > 1:
            eeg.push_chunk(samples[rows], start + times)
        else:
            eeg.push_sample(samples[rows][0], start + times[0])
    sleep(LINGER)


def _chunks(
    raw: mne.io.BaseRaw, loop: bool, size: int
) -> Iterator[tuple[slice, np.ndarray, list[tuple[float, str]]]]:
    """Yield each chunk's rows and times, and the markers that are due by its end."""
    sfreq = raw.info["sfreq"]
    breaks = np.unique(np.rint(boundaries(raw) * sfreq))
    breaks = breaks[breaks > 0]
    ticks = np.arange(raw.n_times)
    times = (ticks + np.searchsorted(breaks, ticks, "right")) / sfreq
    found = sorted(
        (m.event + np.searchsorted(breaks, m.event * sfreq + 0.5, "right") / sfreq, m.name)
        for m in markers(raw)
    )
    for lap in count() if loop else [0]:
        offset = lap * (times[-1] + 2 / sfreq)
        pending = deque(found)
        for first in range(0, raw.n_times, size):
            rows, due = slice(first, first + size), []
            while pending and pending[0][0] <= times[rows][-1]:
                time, name = pending.popleft()
                due.append((offset + float(time), name))
            yield rows, offset + times[rows], due
