"""Markers from trigger channels, and from several lines of markers at once."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import mne
import numpy as np

from emoframe.io.faults import Fault
from emoframe.io.markers import annotate_codes
from emoframe.io.source import Source


def annotate_triggers(source: Source, raw: mne.io.BaseRaw) -> None:
    """Add the codes of the trigger channels to the annotations, in place."""
    stim = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=())]
    if not stim or any("tmin" in extras for extras in raw.annotations.extras):
        return  # Epochs have their own events.
    # Where a channel sums the trigger lines, the lines themselves would count each event again.
    stim = [name for name in stim if name in ("STI 014", "STI101")][:1] or stim
    lines: dict[str, np.ndarray] = {}
    for name, values in zip(stim, np.nan_to_num(raw.get_data(stim)), strict=True):
        codes = np.rint(values)
        is_copy = any(np.array_equal(codes, other) for other in lines.values())
        if not is_copy and holds_codes(source, name, values):
            lines[name] = codes
    found = prefixes({name: set(np.unique(codes)) - {0} for name, codes in lines.items()})
    for name, codes in lines.items():
        annotate_codes(raw, codes, found[name])


def holds_codes(source: Source, name: str, values: np.ndarray) -> bool:
    """Tell codes from an analog input's signal or noise, and report the latter."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan))
    if len(starts) < 100:
        return True
    levels, lengths = values[starts], np.diff(starts, append=len(values))
    # Codes rest at one value between events, or are held. Noise flickers, and not just upwards.
    rest = np.median(values)
    flickers = (lengths[1:] <= 2) & (levels[1:] != rest) & (levels[:-1] != rest)
    both_ways = (
        min(np.mean(levels < rest), np.mean(levels > rest)) > 0.15 and np.median(lengths) < 4
    )
    if flickers.sum() < 0.05 * len(values) and not both_ways:
        return True
    source.lose(Fault.ANALOG_TRIGGER, f"{name} holds a signal or noise, and gives no markers")
    return False


def prefixes(lines: Mapping[str, Collection[object]]) -> dict[str, str]:
    """Keep the markers of several columns, channels or streams apart.

    The first line that has any keeps their names. Those of a later one start with its own name,
    as in ``Marker1/2``, if it shares a value with an earlier one or is numbered like it.
    """
    found: dict[str, str] = {}
    for name, values in lines.items():
        earlier = [other for other in found if lines[other]]
        numbered = any(_family(other) == _family(name) for other in earlier)
        shared = any(not set(values).isdisjoint(lines[other]) for other in earlier)
        found[name] = f"{name}/" if numbered or shared else ""
    return found


def _family(name: str) -> str:
    return re.sub(r"[\s_]*\d+$", "", name.lower())
