"""The file formats, each recognised by its content."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mne

from emoframe.io.formats import bci2000, edf, emotiv, enobio, fif, muse, openbci, plain, xdf
from emoframe.io.formats import laboratory as lab
from emoframe.io.source import Source, sibling
from emoframe.io.text import is_binary


class Format(NamedTuple):
    """A format's name, its test, its reader, and the files that a recording consists of."""

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], mne.io.BaseRaw]
    files: Callable[[Path], list[Path]] = lambda path: [path]


def _starts(pattern: bytes, packed: bool = False) -> Callable[[Source], bool]:
    def recognises(source: Source) -> bool:
        head = source.head
        if packed and head.startswith(b"\x1f\x8b\x08"):
            head = zlib.decompressobj(wbits=31).decompress(head, 64)
        return re.match(pattern, head, re.DOTALL) is not None

    return recognises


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
    Format("EEGLAB", _starts(rb"MATLAB \d"), lab.read_eeglab, lab.eeglab_files),
    Format("ANT Neuro CNT", _starts(rb"(RIFF.{4}|RF64.{8})CNT "), lab.read_ant),
    Format("Neuroscan CNT", _starts(rb"Version 3\.0\0"), lab.read_neuroscan),
    Format("NEDF", _starts(rb"\s*<.*<NEDFversion>"), lab.read_nedf),
    Format("BCI2000", _starts(rb"(BCI2000V=\s*\S+\s+)?HeaderLen="), bci2000.read),
    Format("XDF", _starts(rb"XDF:", packed=True), xdf.read),
)
_TEXT = (
    Format("OpenBCI text", openbci.recognises, openbci.read),
    Format("Emotiv TestBench CSV", emotiv.is_testbench, emotiv.read_testbench),
    Format("EmotivPRO CSV", emotiv.is_pro, emotiv.read_pro),
    Format("Mind Monitor CSV", muse.is_mind_monitor, muse.read_mind_monitor),
    Format("muse-lsl CSV", muse.is_muse_lsl, muse.read_muse_lsl),
    Format("Enobio .easy", enobio.recognises, enobio.read),
    Format("plain CSV", plain.recognises, plain.read),
)
_OTHER = Format("other, read by MNE", lambda source: True, lab.read_by_extension, lab.namesakes)
# Text files that head or accompany a binary recording.
_HEADERS = (".lay", ".dap", ".rs3", ".dpa", ".cef", ".vhdr", ".vmrk", ".info")


def identify(source: Source) -> Format:
    """Find a file's format."""
    formats = _SIGNED + _TEXT if _is_text(source) else _SIGNED
    return next((own for own in formats if own.recognises(source)), _OTHER)


def files(source: Source) -> list[Path]:
    """List the files that a recording may consist of, without parsing a text format."""
    for own in _SIGNED:
        if own.recognises(source):
            return own.files(source.path)
    if _is_text(source):
        return [source.path, sibling(source.path, ".info") or source.path]
    return _OTHER.files(source.path)


def _is_text(source: Source) -> bool:
    is_header = source.path.suffix.lower() in _HEADERS or source.head.startswith(lab.LFS_POINTER)
    return bool(source.head) and not is_header and not is_binary(source.head)
