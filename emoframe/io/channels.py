"""Standard channel names, types and positions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_PREFIX = re.compile(r"^(eeg[\s._-]*|pol )", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_-]+(ref|le|re|avg|av|car|[am][12]|a1a2|m1m2)$", re.IGNORECASE)
_NOT_EEG = {
    "eog": r"eog|^(loc|roc|[hv]eo[lru]?)\b",
    "ecg": r"ecg|ekg",
    "emg": r"emg|^chin",
    "misc": (
        r"^(eeg.)?[am][12]-[am][12]$|aux|gyro|accel|resp|gsr|counter|marker|trigger|battery"
        r"|interpolated|time.?stamp|temp(?!or)|raw.?cq|s[ap]o2|plet|pulse|photic|impedance"
        r"|^(cq|eq|mot|pow|pm)[._]|^(acc|mag)[ ._]?[xyz123]$|^[xyz]_dir$"
        r"|^(eda|ppg|bvp|erg|sync|status|events?|time|label|hr|ibi|dc)[ ._]?\d*$"
        r"|^(trig|stim|sti|ttl|index|sample|class|target|annotations?)[ ._]?\d*$"
        r"|^(snor|abd|thor|chest|(air)?flow|nasal)"
        # EDF+ puts a signal's type before its name. POL and $ are Nihon Kohden's other inputs.
        r"|^(pol|light|sound|event|erg|mcg) |^\$"
    ),
}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_UNIT_WORDS = {"volts": "v", "volt": "v", "milli": "m", "micro": "u", "nano": "n", "mu": "u"}


@cache
def _montage() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def _positions() -> dict[str, np.ndarray]:
    return _montage().get_positions()["ch_pos"]


@lru_cache(maxsize=64)
def _montage_of(ch_names: tuple[str, ...]) -> mne.channels.DigMontage:
    """Cut the montage down: MNE copies all of it, twice, each time that it is set."""
    whole = _montage().get_positions()
    whole["ch_pos"] = {name: _positions()[name] for name in ch_names}
    return mne.channels.make_dig_montage(**whole)


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _montage().ch_names} | _OLD_NAMES


def standard_name(name: str) -> str:
    """Spell a channel as the 10-05 system does: ``EEG T3-REF`` is ``T7``. Others are kept."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", name.strip())).strip(". ")
    return _spellings().get(bare.lower(), name.strip())


def is_standard(name: str) -> bool:
    """Tell whether a name, in any spelling, is an electrode of the 10-05 system."""
    return standard_name(name).lower() in _spellings()


def channel_type(name: str) -> str:
    """Tell ``"eog"``, ``"ecg"``, ``"emg"`` and ``"misc"`` by their names; the rest is ``"eeg"``."""
    spelt = (standard_name(name) if name.lower().startswith("pol ") else name).lower()
    found = (kind for kind, pattern in _NOT_EEG.items() if re.search(pattern, spelt))
    return next(found, "eeg")


def volts_in(unit: str) -> float | None:
    """Return the volts in a unit such as ``uV`` or ``microvolts``, or None if it is no voltage."""
    unit = re.sub("[\u00b5\u03bc]", "u", unit.strip(" []()").lower())
    return _VOLTS.get(re.sub("|".join(_UNIT_WORDS), lambda word: _UNIT_WORDS[word[0]], unit))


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
    known = _positions()
    return np.array([known.get(standard_name(name), np.full(3, np.nan)) for name in ch_names])


def standardise(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Give EEG channels their standard names and positions, and others their types, in place."""
    retype(raw, {name: channel_type(name) for name in eeg_names(raw)})
    names = {name: standard_name(name) for name in eeg_names(raw)}
    # Two derivations of one electrode must stay apart.
    claims = Counter(names.get(name, name) for name in raw.ch_names)
    if renamed := {old: new for old, new in names.items() if claims[new] == 1 and old != new}:
        raw.rename_channels(renamed, verbose="error")
    placed = tuple(name for name in eeg_names(raw) if name in _positions())
    if placed and raw.get_montage() is None:
        raw.set_montage(_montage_of(placed), on_missing="ignore", verbose="error")
    return raw


def retype(raw: mne.io.BaseRaw, types: dict[str, str]) -> None:
    """Give channels that are typed as EEG another type, in place."""
    if changed := {name: kind for name, kind in types.items() if kind != "eeg"}:
        raw.set_channel_types(changed, on_unit_change="ignore", verbose="error")


def make_raw(data: np.ndarray, ch_names: Sequence[str], sfreq: float) -> mne.io.RawArray:
    """Wrap ``(n_channels, n_times)`` in microvolts as a Raw in volts, with standard channels."""
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    return standardise(mne.io.RawArray(data * 1e-6, info, verbose="error"))


def eeg_names(raw: mne.io.BaseRaw) -> list[str]:
    """List the EEG channels, those marked bad included."""
    return [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=())]
