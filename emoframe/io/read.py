"""Read any recording that emoframe knows."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from emoframe.components import Device, load_target
from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io import archive, formats
from emoframe.io.channels import (
    channel_type,
    eeg_names,
    is_standard,
    match_channels,
    retype,
    standard_name,
    standardise,
)
from emoframe.io.faults import Fault, Finding
from emoframe.io.formats.arrays import label_file
from emoframe.io.options import Options
from emoframe.io.precut import epoch_metadata, subject_columns
from emoframe.io.quality import PLAUSIBLE_UV, typical_microvolts
from emoframe.io.source import Source
from emoframe.io.triggers import annotate_triggers
from emoframe.registry import get_registry

# Those of MNE's warnings that mean that something of the file did not arrive.
_LOSS = re.compile(r"Omitted (\d+) annotation|MarkerFile .* not found|set to zero")
_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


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
    notes : tuple of str
        The kinds of its losses and remarks, in sentences that are the same for every file.
    """

    raw: mne.io.BaseRaw
    format: str
    device: str | None
    losses: tuple[str, ...]
    remarks: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_recording(
    path: str | Path,
    *,
    device: str | Device | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    ch_names: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    labels: str | Sequence[str | int] | None = None,
    tmin: float | None = None,
) -> mne.io.BaseRaw:
    """Read a file into memory. Whatever of it is missing or left out gives a warning.

    Parameters
    ----------
    path : path
        The file, or a ``.zip`` or ``.gz`` that holds it. Its format is recognised by its content.
    device : str or Device, optional
        A device, whose reader is used, and whose rate and channels stand in for those that the
        file does not state.
    sfreq : float, optional
        The rate in Hz, for a file that does not state it. One that states another is refused.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the file's values. It replaces, with a warning, a stated one that is wrong.
    ch_names : sequence of str, optional
        The EEG channels. If the file has these names, its other channels are not EEG; otherwise
        they replace the file's names, in order.
    columns : sequence of str, optional
        What each column of a table holds: a channel's name, ``"time"``, ``"counter"``,
        ``"marker"``, ``"label"``, or ``"-"`` to leave it out.
    variable : str, optional
        The signal, in a ``.npz`` or ``.mat`` file that holds several arrays.
    axes : sequence of str, optional
        An array's axes, in order: ``"channels"``, ``"times"`` and perhaps ``"epochs"``.
    labels : str or sequence, optional
        The class of each epoch or sample of an array: a variable, a ``.npy`` file beside it (in
        whose name ``{stem}`` is the array's), or the classes themselves.
    tmin : float, optional
        The time of the first sample of an array's epochs, in seconds from their event.

    Returns
    -------
    raw : mne.io.Raw
        In volts, with standard channel names and markers as annotations. Lost samples are NaN.
        The epochs of an epochs file lie end to end, with a break between each and the next.
    """
    return open_recording(
        path,
        device=device,
        sfreq=sfreq,
        unit=unit,
        ch_names=ch_names,
        columns=columns,
        variable=variable,
        axes=axes,
        labels=labels,
        tmin=tmin,
    ).raw


def open_recording(
    path: str | Path,
    *,
    device: str | Device | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    ch_names: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    labels: str | Sequence[str | int] | None = None,
    tmin: float | None = None,
) -> Reading:
    """Read a file as :func:`read_recording` does, and tell its format, device and losses."""
    path = Path(path)
    options = Options(
        sfreq=sfreq,
        unit=unit,
        ch_names=ch_names,
        columns=columns,
        variable=variable,
        axes=axes,
        labels=labels,
        tmin=tmin,
    )
    if not path.exists():
        raise EmoframeError(f"The recording {path} does not exist.")
    headset = device_for(path, device)
    with _explained(path):
        if (headset and headset.reader) or not formats.is_archive(Source(path)):
            reading = _open(path, headset, options)
        else:
            with archive.unpacked(path) as file, _named_as(file, path):
                reading = _open(file, device_for(file, device), options)
    for loss in reading.losses:
        warnings.warn(f"{path}: {loss}.", EmoframeWarning, stacklevel=3)
    return reading


def open_quietly(path: Path, **options: Any) -> Reading:
    """Open one of many files: what would be a warning about it is among its ``notes``."""
    with warnings.catch_warnings(record=True, action="always", category=EmoframeWarning) as caught:
        reading = open_recording(path, **options)
    texts = [str(own.message) for own in caught if issubclass(own.category, EmoframeWarning)]
    losses = {f"{path}: {loss}." for loss in reading.losses}
    others = [text.replace(str(path), "the file") for text in texts if text not in losses]
    return replace(reading, notes=(*reading.notes, *(t[0].upper() + t[1:] for t in others)))


def _open(path: Path, headset: Device | None, options: Options) -> Reading:
    if path.is_file() and not path.stat().st_size:
        raise EmoframeError(f"The recording {path} is empty.")
    source = Source(path, options, ch_names=options.ch_names or ())
    if headset:
        source.headset, source.usual_sfreq = headset.name, headset.sfreq
        source.ch_names = source.ch_names or headset.channels
    name, raw = _read(source, headset)
    if options.sfreq is not None and not np.isclose(options.sfreq, raw.info["sfreq"], rtol=1e-4):
        raise EmoframeError(
            f"{path} states a rate of {raw.info['sfreq']:g} Hz, but `sfreq` is {options.sfreq:g}. "
            "To change the rate, use the paradigm's `resample`."
        )
    if options.ch_names:
        _name_channels(raw, options.ch_names, path)
    elif headset and headset.channels and headset.reader is None:
        _fit_device(raw, headset, path)
    if "eeg" not in standardise(raw):
        raise EmoframeError(f"{path} holds no EEG channel. It has {listed(raw.ch_names)}.")
    _apply_unit(source, raw)
    annotate_triggers(source, raw)
    if subject_columns(epoch_metadata(raw)):
        source.remark(Fault.SEVERAL_PEOPLE, f"{Fault.SEVERAL_PEOPLE} Save a file for each.")
    return Reading(
        raw,
        name,
        headset.name if headset else source.device or _device_with(eeg_names(raw)),
        _texts(source.losses),
        _texts(source.remarks),
        tuple(dict.fromkeys(fault.value for fault, _ in source.losses + source.remarks)),
    )


def _texts(findings: Sequence[Finding]) -> tuple[str, ...]:
    return tuple(finding.text for finding in findings)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        yield
    except (EmoframeError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise EmoframeError(
            f"{path} cannot be read as a recording; it may be cut short (truncated) or damaged. "
            f"{type(error).__name__}: {error}"
        ) from error


@contextmanager
def _named_as(file: Path, path: Path) -> Iterator[None]:
    """Let errors name the user's archive, and not the passing copy of its content."""
    try:
        yield
    except EmoframeError as error:
        raise EmoframeError(str(error).replace(str(file), str(path))) from error


def _apply_unit(source: Source, raw: mne.io.BaseRaw) -> None:
    """Scale EEG that was read in another unit than the user's, or refuse that unit."""
    volts, unit = source.volts, source.options.unit
    if volts is None or volts in source.scales:
        return
    if len(source.scales) != 1:
        raise EmoframeError(
            f"{source.path} takes no `unit`: its reader does not tell of one unit for all of its "
            "EEG, which that could replace. Leave it out."
        )
    (stated,) = source.scales
    own = _UNITS.get(stated, f"{stated:g} V")
    low, high = PLAUSIBLE_UV
    level = typical_microvolts(raw)
    if low <= level <= high and not low <= level * volts / stated <= high:
        raise EmoframeError(
            f"{source.path} is in {own}, in which its EEG has a plausible {level:.3g} microvolts. "
            f"`unit` is {unit}, which would make that {level * volts / stated:.3g}. Leave it out."
        )
    picks = mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
    raw.apply_function(lambda data: data * (volts / stated), picks, channel_wise=False)
    source.lose(Fault.OTHER_UNIT, f"it is read in {unit}, as `unit` says, but the file says {own}")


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


def files_of(path: Path, labels: object = None) -> tuple[Path, ...]:
    """List every file that holds part of a recording, the given one first.

    ``labels`` is the option of :func:`read_recording`, which may name one more.
    """
    path = Path(path)
    try:
        found = [*formats.files(Source(path)), label_file(path, labels) or path]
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
    # BrainFlow's boards are known by their files: many share their usual electrodes.
    headsets = (own for own in _devices() if not own.name.startswith(formats.brainflow.PREFIX))
    return next((d.name for d in headsets if set(map(standard_name, d.channels)) == names), None)


def _read(source: Source, device: Device | None) -> tuple[str, mne.io.BaseRaw]:
    if device is not None and device.reader is not None:
        formats.refuse_options(source, f"the reader of {device.name}")
        return f"read by {device.name}", _read_with(device, source.path)
    found = formats.identify(source)
    formats.refuse_options(source, f"its format, {found.name},", found.options)
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mne.use_log_level("warning"),
    ):
        raw = found.read(source)
    for warning in caught:
        if issubclass(warning.category, EmoframeWarning):
            warnings.warn(warning.message, stacklevel=4)
        elif not (loss := _LOSS.search(text := str(warning.message))) or source.placed_markers:
            continue
        elif loss[1]:
            # These formats need not state their length, so this may be the only sign.
            doubt = found.name in ("BrainVision", "other, read by MNE")
            hint = "; it may be cut short (truncated)" * doubt
            source.lose(Fault.MARKERS_OUTSIDE, f"{loss[1]} marker(s) lie outside the signal{hint}")
        else:
            source.lose(Fault.CUT_SHORT, text.rstrip("."))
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
