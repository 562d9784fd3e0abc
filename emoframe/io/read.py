"""Read any recording that emoframe knows."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from emoframe.components import Device, load_target
from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io import formats
from emoframe.io.channels import (
    channel_type,
    eeg_names,
    is_standard,
    match_channels,
    retype,
    standard_name,
    standardise,
    volts_in,
)
from emoframe.io.markers import annotate_codes
from emoframe.io.source import Source
from emoframe.registry import get_registry

# Those of MNE's warnings that mean that something of the file did not arrive.
_LOSS = re.compile(r"Omitted \d+ annotation|MarkerFile .* not found|set to zero")


@dataclass(frozen=True)
class Reading:
    """A recording, and what its reader found out.

    Attributes
    ----------
    raw : mne.io.Raw
    format : str
    device : str or None
        The registered device that it fits, if any.
    losses : tuple of str
        What is missing from the file, or was left out of ``raw``.
    remarks : tuple of str
        What else is worth knowing.
    """

    raw: mne.io.BaseRaw
    format: str
    device: str | None
    losses: tuple[str, ...]
    remarks: tuple[str, ...]


def read_recording(
    path: str | Path,
    *,
    device: str | Device | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    ch_names: Sequence[str] | None = None,
) -> mne.io.BaseRaw:
    """Read a file into memory. Whatever of it is missing or left out gives a warning.

    Parameters
    ----------
    path : path
        The file. Its format is recognised by its content.
    device : str or Device, optional
        A device, whose reader is used, and whose rate and channels stand in for those that the
        file does not state.
    sfreq : float, optional
        The rate in Hz, for a file that does not state it. One that states another is refused.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit, for a file whose format does not fix it and that does not state it.
    ch_names : sequence of str, optional
        The EEG channels. If the file has these names, its other channels are not EEG; otherwise
        they replace the file's names, in order.

    Returns
    -------
    raw : mne.io.Raw
        In volts, with standard channel names and markers as annotations. Lost samples are NaN.
        The epochs of an epochs file lie end to end, with a break between each and the next.
    """
    return open_recording(path, device=device, sfreq=sfreq, unit=unit, ch_names=ch_names).raw


def open_recording(
    path: str | Path,
    *,
    device: str | Device | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    ch_names: Sequence[str] | None = None,
) -> Reading:
    """Read a file as :func:`read_recording` does, and tell its format, device and losses."""
    path = Path(path)
    check_options(sfreq=sfreq, unit=unit, ch_names=ch_names)
    if not path.exists():
        raise EmoframeError(f"The recording {path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise EmoframeError(f"The recording {path} is empty.")
    headset = device_for(path, device)
    source = Source(
        path,
        sfreq=sfreq,
        usual_sfreq=headset.sfreq if headset else None,
        volts=volts_in(unit or ""),
        ch_names=ch_names or (headset.channels if headset else ()),
    )
    try:
        name, raw = _read(source, headset)
    except (EmoframeError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise EmoframeError(
            f"{path} cannot be read as a recording; it may be cut short (truncated) or damaged. "
            f"{type(error).__name__}: {error}"
        ) from error
    if sfreq is not None and not np.isclose(sfreq, raw.info["sfreq"], rtol=1e-4):
        raise EmoframeError(
            f"{path} states a rate of {raw.info['sfreq']:g} Hz, but `sfreq` is {sfreq:g}. "
            "To change the rate, use the paradigm's `resample`."
        )
    if ch_names:
        _name_channels(raw, ch_names, path)
    elif headset and headset.channels and headset.reader is None:
        _fit_device(raw, headset, path)
    if "eeg" not in standardise(raw):
        raise EmoframeError(f"{path} holds no EEG channel. It has {listed(raw.ch_names)}.")
    _annotate_stim(raw)
    for loss in source.losses:
        warnings.warn(f"{path}: {loss}.", EmoframeWarning, stacklevel=3)
    found = headset.name if headset else source.device or _device_with(eeg_names(raw))
    return Reading(raw, name, found, tuple(source.losses), tuple(source.remarks))


def check_options(
    *, sfreq: float | None = None, unit: str | None = None, ch_names: Sequence[str] | None = None
) -> None:
    """Refuse options of :func:`read_recording` that no file could take."""
    if sfreq is not None and not 0 < sfreq < np.inf:
        raise EmoframeError(f"sfreq must be a rate above 0 Hz; got {sfreq}.")
    if unit is not None and volts_in(unit) is None:
        raise EmoframeError(f"unit must be V, mV, uV or nV; got {unit!r}.")
    if ch_names is not None:
        names = {standard_name(name).lower() for name in ch_names} - {""}
        if isinstance(ch_names, str) or not names or len(names) < len(ch_names):
            raise EmoframeError(f"ch_names must be a list of different names; got {ch_names!r}.")


def device_for(path: Path, device: str | Device | None = None) -> Device | None:
    """Return the named device, or else the one that recognises the file.

    Its ``reader`` is the imported function, or None if that is not to read this file.
    """
    if device is None:
        claims = [own for own in _devices() if own.reader and own.recognises and _claims(own, path)]
        if len(claims) > 1:
            raise EmoframeError(
                f"The devices {listed(own.name for own in claims)} all recognise {path}. "
                "Choose one with `device`."
            )
        if not claims:
            return None
        (device,) = claims
    elif isinstance(device, str):
        device = get_registry().device(device)
        if device.recognises and not _claims(device, path):
            device = replace(device, reader=None)
    reader = None if device.reader is None else load_target(device.reader, device.name)
    return replace(device, reader=reader, recognises=None)


def files_of(path: Path) -> tuple[Path, ...]:
    """List every file that holds part of a recording, the given one first."""
    path = Path(path)
    try:
        found = formats.files(Source(path))
    except Exception:  # Reading it will say what is wrong.
        return (path,)
    return tuple(dict.fromkeys(file for file in found if file.is_file()))


def _devices() -> list[Device]:
    items = (entry.item for entry in get_registry().entries("device"))
    return [item for item in items if isinstance(item, Device)]


def _claims(device: Device, path: Path) -> bool:
    assert device.recognises is not None
    try:
        return bool(load_target(device.recognises, device.name)(path))
    except UnicodeDecodeError:  # A test that reads text has met a binary file.
        return False
    except Exception as error:
        warnings.warn(
            f"The device {device.name!r} failed to tell whether it reads {path}: "
            f"{type(error).__name__}: {error}",
            EmoframeWarning,
            stacklevel=2,
        )
        return False


def _device_with(ch_names: Sequence[str]) -> str | None:
    names = set(ch_names)
    return next((d.name for d in _devices() if set(map(standard_name, d.channels)) == names), None)


def _read(source: Source, device: Device | None) -> tuple[str, mne.io.BaseRaw]:
    if device is not None and device.reader is not None:
        return f"read by {device.name}", _read_with(device, source.path)
    found = formats.identify(source)
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mne.use_log_level("warning"),
    ):
        raw = found.read(source)
    for warning in caught:
        if issubclass(warning.category, EmoframeWarning):
            warnings.warn(warning.message, stacklevel=4)
        elif (loss := _LOSS.search(text := str(warning.message))) and not source.placed_markers:
            hint = "; it may be cut short (truncated)" if "Omitted" in loss[0] else ""
            source.losses.append(text.rstrip(".") + hint)
    return found.name, raw


def _read_with(device: Device, path: Path) -> mne.io.BaseRaw:
    assert callable(device.reader)
    try:
        with mne.use_log_level("warning"):
            raw = device.reader(path)
    except EmoframeError:
        raise
    except Exception as error:
        raise EmoframeError(
            f"The device {device.name!r} cannot read {path}: {type(error).__name__}: {error}"
        ) from error
    if not isinstance(raw, mne.io.BaseRaw):
        raise EmoframeError(
            f"The reader of {device.name!r} must return an mne.io.Raw; got {type(raw).__name__}."
        )
    return raw.load_data(verbose="error")


def _name_channels(raw: mne.io.BaseRaw, ch_names: Sequence[str], path: Path) -> None:
    own = [name for name in eeg_names(raw) if channel_type(name) == "eeg"]
    spelt = {name: standard_name(name).lower() for name in own}
    wanted = {standard_name(name).lower() for name in ch_names if channel_type(name) == "eeg"}
    if wanted <= set(spelt.values()):
        retype(raw, {name: "misc" for name in own if spelt[name] not in wanted})
    elif wanted & set(spelt.values()) and all(map(is_standard, own)):
        # Renaming in order would put one electrode's signal under another's name.
        match_channels(ch_names, own, str(path))
    elif len(own) == len(ch_names):
        raw.rename_channels(dict(zip(own, ch_names, strict=True)), verbose="error")
        raw.set_montage(None)
    else:
        raise EmoframeError(
            f"{path} has {len(own)} EEG channels ({listed(own)}), but {len(ch_names)} are named."
        )


def _fit_device(raw: mne.io.BaseRaw, device: Device, path: Path) -> None:
    own = [name for name in eeg_names(raw) if channel_type(name) == "eeg"]
    if len(own) == len(device.channels) and not any(map(is_standard, own)):
        _name_channels(raw, device.channels, path)
    else:
        match_channels(device.channels, own, f"{path}, said to be from {device.name},")


def _annotate_stim(raw: mne.io.BaseRaw) -> None:
    stim = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=())]
    if not stim or any("tmin" in extras for extras in raw.annotations.extras):
        return  # Epochs have their own events.
    # Where a channel sums the trigger lines, the lines themselves would count each event again.
    for codes in raw.get_data([name for name in stim if name in ("STI 014", "STI101")] or stim):
        annotate_codes(raw, np.rint(codes))
