"""MNE's own files, raw or epochs, whole or split."""

from __future__ import annotations

import io
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import mne

from emoframe.io.archive import gunzip, is_gzip
from emoframe.io.faults import Fault
from emoframe.io.precut import join
from emoframe.io.source import Source

MAGIC = struct.pack(">iii", 100, 31, 20)
_BLOCK_START, _BLOCK_END, _REFERENCE_ROLE, _REFERENCE_NAME = 104, 105, 115, 118
_NEXT_FILE, _EPOCHS_BLOCK = 2, 373
# The rate at which events are counted, which decimating or resampling epochs leaves as it was.
_EVENT_RATE = 3803


class _Outline(NamedTuple):
    whole: bool
    epochs: bool
    following: Path | None
    event_rate: float | None


def read(source: Source) -> mne.io.BaseRaw:
    """Read raw data, or epochs laid end to end."""
    outlines = _outlines(source.path)
    for part, outline in outlines.items():
        if not outline.whole:
            raise source.cut_short(f"{part.name} ends inside a block")
        if outline.following and outline.following not in outlines:
            raise source.cut_short(f"its next part, {outline.following.name}, is missing")
    with source.named(".fif" if source.head.startswith(MAGIC) else ".gz") as path:
        if outlines[source.path].epochs:
            epochs = mne.read_epochs(path, proj=False)
            rate = outlines[source.path].event_rate or epochs.info["sfreq"]
            raw = join(epochs, epochs.events[:, 0] / rate)
        else:
            raw = mne.io.read_raw_fif(path, preload=True)
    if not all(projector["active"] for projector in raw.info["projs"]):
        source.remark(Fault.PROJECTOR)
    source.scales.add(1.0)
    return raw


def files(path: Path) -> list[Path]:
    """List the parts of a split file."""
    return list(_outlines(path))


def _outlines(first: Path) -> dict[Path, _Outline]:
    found: dict[Path, _Outline] = {}
    part: Path | None = first
    while part and part.is_file() and part not in found:
        with _open(part) as file:
            found[part] = _outline(file, part)
        part = found[part].following
    return found


def _open(path: Path) -> BinaryIO:
    return io.BytesIO(b"".join(gunzip(path))) if is_gzip(path) else path.open("rb")


def _outline(file: BinaryIO, path: Path) -> _Outline:
    """Walk the tags. MNE reads a file that ends early as a shorter recording."""
    depth, role, position = 0, 0, 0
    blocks, following, event_rate = set(), None, None
    size = file.seek(0, io.SEEK_END)
    while position + 16 <= size:
        file.seek(position)
        kind, _, length, onward = struct.unpack(">iiii", file.read(16))
        if length < 0 or position + 16 + length > size:
            break
        if kind == _BLOCK_START:
            blocks.add(int.from_bytes(file.read(4)))
        elif kind == _EVENT_RATE and length == 4:
            (event_rate,) = struct.unpack(">f", file.read(4))
        elif kind == _REFERENCE_ROLE:
            role = int.from_bytes(file.read(4))
        elif kind == _REFERENCE_NAME and role == _NEXT_FILE:
            following = path.parent / file.read(length).decode("latin-1")
        depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
        if onward and onward <= position:
            break
        position = onward or position + 16 + length
    return _Outline(bool(blocks) and depth == 0, _EPOCHS_BLOCK in blocks, following, event_rate)
