"""The file formats, each recognised by its content."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import mne

from emoframe.errors import EmoframeError, listed
from emoframe.io.archive import GZIP, ZIP
from emoframe.io.formats import (
    arrays,
    bci2000,
    brainflow,
    edf,
    eeglab,
    emotiv,
    enobio,
    fif,
    muse,
    neurosity,
    openbci,
    openvibe,
    plain,
    unicorn,
    xdf,
)
from emoframe.io.formats import laboratory as lab
from emoframe.io.formats.variables import NPY, is_npz
from emoframe.io.source import Source, sibling
from emoframe.io.text import is_binary


class Format(NamedTuple):
    """A format's name, its test, its reader, a recording's files, and its own options."""

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], mne.io.BaseRaw]
    files: Callable[[Path], list[Path]] = lambda path: [path]
    options: Sequence[str] = ()


def _starts(pattern: bytes, packed: bool = False) -> Callable[[Source], bool]:
    def recognises(source: Source) -> bool:
        head = source.head
        if packed and head.startswith(GZIP):
            head = zlib.decompressobj(wbits=31).decompress(head, 64)
        return re.match(pattern, head, re.DOTALL) is not None

    return recognises


def _is_npz(source: Source) -> bool:
    return source.head.startswith(ZIP) and is_npz(source.path)


_SIGNED = (
    Format("EDF", edf.is_edf, edf.read),
    Format("BDF", _starts(rb"\xffBIOSEMI"), edf.read),
    Format("GDF", _starts(rb"GDF \d"), lab.read_gdf),
    Format("FIF", _starts(re.escape(fif.MAGIC), packed=True), fif.read, fif.files),
    Format(
        "BrainVision",
        _starts(rb".{0,3}Brain ?Vision[^\n]*Header File"),
        lab.read_brainvision,
        lab.brainvision_files,
    ),
    Format("EEGLAB", eeglab.recognises, eeglab.read, eeglab.files),
    Format("MATLAB", _starts(rb"MATLAB \d"), arrays.read, options=arrays.OPTIONS),
    Format("NumPy .npy", _starts(NPY), arrays.read, options=arrays.OPTIONS),
    Format("NumPy .npz", _is_npz, arrays.read, options=arrays.OPTIONS),
    Format("ANT Neuro CNT", _starts(rb"(RIFF.{4}|RF64.{8})CNT "), lab.read_ant, lab.ant_files),
    Format("Neuroscan CNT", _starts(rb"Version 3\.0\0"), lab.read_neuroscan),
    Format("NEDF", _starts(rb"\s*<.*<NEDFversion>"), lab.read_nedf),
    Format("BCI2000", _starts(rb"(BCI2000V=\s*\S+\s+)?HeaderLen="), bci2000.read),
    Format("XDF", _starts(rb"XDF:", packed=True), xdf.read),
)
_PLAIN = Format("plain CSV", plain.recognises, plain.read, options=["columns"])
_TEXT = (
    Format("OpenBCI text", openbci.recognises, openbci.read),
    Format("Emotiv TestBench CSV", emotiv.is_testbench, emotiv.read_testbench),
    Format("EmotivPRO CSV", emotiv.is_pro, emotiv.read_pro),
    Format("Mind Monitor CSV", muse.is_mind_monitor, muse.read_mind_monitor),
    Format("muse-lsl CSV", muse.is_muse_lsl, muse.read_muse_lsl),
    Format("OpenViBE CSV", openvibe.recognises, openvibe.read),
    Format("Unicorn CSV", unicorn.recognises, unicorn.read),
    Format("Neurosity CSV", neurosity.recognises, neurosity.read),
    Format("Enobio .easy", enobio.recognises, enobio.read),
    Format("BrainFlow", brainflow.recognises, brainflow.read),
    _PLAIN,
)
_OTHER = Format("other, read by MNE", lambda source: True, lab.read_by_extension, lab.namesakes)
# Text files that head or accompany a binary recording.
_HEADERS = (".lay", ".dap", ".rs3", ".dpa", ".cef", ".vhdr", ".vmrk", ".info")


def identify(source: Source) -> Format:
    """Find a file's format."""
    tables = (_PLAIN,) if source.options.columns else _TEXT
    formats = _SIGNED + tables if _is_text(source) else _SIGNED
    return next((own for own in formats if own.recognises(source)), _OTHER)


def is_archive(source: Source) -> bool:
    """Tell a packed file from those formats that are packed themselves."""
    return source.head.startswith((GZIP, ZIP)) and not any(f.recognises(source) for f in _SIGNED)


def refuse_options(source: Source, reader: str, taken: Sequence[str] = ()) -> None:
    """Refuse the options for tables and arrays that a reader would ignore."""
    given = [
        key for key in ("columns", *arrays.OPTIONS) if getattr(source.options, key) is not None
    ]
    if unused := [f"`{key}`" for key in given if key not in taken]:
        raise EmoframeError(f"{source.path}: {reader} takes no {listed(unused)}.")


def files(source: Source) -> list[Path]:
    """List the files that a recording may consist of, without parsing a text format."""
    for own in _SIGNED:
        if own.recognises(source):
            return own.files(source.path)
    if _is_text(source):
        beside = (sibling(source.path, ".info"), emotiv.marker_file(source.path))
        return [source.path, *filter(None, beside)]
    return [source.path] if is_archive(source) else _OTHER.files(source.path)


def _is_text(source: Source) -> bool:
    is_header = source.path.suffix.lower() in _HEADERS or source.head.startswith(lab.LFS_POINTER)
    return bool(source.head) and not is_header and not is_binary(source.head)
