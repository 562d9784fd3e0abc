"""Standard channel names, types and positions."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_PREFIX = re.compile(r"^eeg[\s._-]*", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_-]+(ref|le|re|avg|av|car|[am][12]|a1a2|m1m2)$", re.IGNORECASE)
_NOT_EEG = {
    "eog": r"eog",
    "ecg": r"ecg|ekg",
    "emg": r"emg",
    "misc": r"^(eeg.)?[am][12]-[am][12]$|aux|gyro|accel|resp|gsr|temp|counter|marker|trigger",
}


@cache
def _montage() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _montage().ch_names} | _OLD_NAMES


def standard_name(name: str) -> str:
    """Spell a channel as the 10-05 system does: ``EEG T3-REF`` is ``T7``. Others are kept."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", name.strip())).strip(". ")
    return _spellings().get(bare.lower(), name.strip())


def match_channels(wanted: Sequence[str], present: Sequence[str], where: str) -> list[int]:
    """Find channels by name in any spelling; ``where`` names the data if one is missing."""
    index = {standard_name(name).lower(): i for i, name in enumerate(present)}
    index |= {name: i for i, name in enumerate(present)}
    found = [index.get(name, index.get(standard_name(name).lower(), -1)) for name in wanted]
    if missing := [name for name, i in zip(wanted, found, strict=True) if i < 0]:
        raise EmoframeError(
            f"{where} lacks the channel(s) {listed(missing, 40)}. It has {listed(present, 40)}."
        )
    if len(set(found)) < len(found):
        raise EmoframeError(f"A channel is named twice among {listed(wanted, 40)}.")
    return found


def channel_positions(ch_names: Sequence[str]) -> np.ndarray:
    """Return standard positions, shape ``(n_channels, 3)``, in metres; NaN where unknown."""
    known = _montage().get_positions()["ch_pos"]
    return np.array([known.get(standard_name(name), np.full(3, np.nan)) for name in ch_names])


def standardise(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Give EEG channels their standard names and positions, and others their types, in place."""
    types = {}
    for name in _eeg_names(raw):
        kinds = [kind for kind, pattern in _NOT_EEG.items() if re.search(pattern, name.lower())]
        if kinds:
            types[name] = kinds[0]
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    names = {name: standard_name(name) for name in _eeg_names(raw)}
    # Two derivations of one electrode must stay apart.
    claims = Counter(names.get(name, name) for name in raw.ch_names)
    raw.rename_channels({old: new for old, new in names.items() if claims[new] == 1})
    if names and raw.get_montage() is None:
        raw.set_montage(_montage(), on_missing="ignore", verbose="error")
    return raw


def make_raw(data: np.ndarray, ch_names: Sequence[str], sfreq: float) -> mne.io.RawArray:
    """Wrap ``(n_channels, n_times)`` in microvolts as a Raw in volts, with standard channels."""
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    return standardise(mne.io.RawArray(data * 1e-6, info, verbose="error"))


def _eeg_names(raw: mne.io.BaseRaw) -> list[str]:
    return [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=())]
