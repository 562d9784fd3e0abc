"""MNE's own files, raw or epochs, whole or split."""

from __future__ import annotations

import gzip
import io
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import mne
import numpy as np

from emoframe.io.markers import mark_boundaries
from emoframe.io.source import Source

MAGIC = struct.pack(">iii", 100, 31, 20)
_BLOCK_START, _BLOCK_END, _REFERENCE_ROLE, _REFERENCE_NAME = 104, 105, 115, 118
_NEXT_FILE, _EPOCHS_BLOCK = 2, 373


class _Outline(NamedTuple):
    whole: bool
    epochs: bool
    following: Path | None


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
            return join(mne.read_epochs(path))
        return mne.io.read_raw_fif(path, preload=True)


def files(path: Path) -> list[Path]:
    """List the parts of a split file."""
    return list(_outlines(path))


def join(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    """Lay epochs end to end, each a marker, with a break between each and the next."""
    if not len(epochs):
        raise ValueError("it holds no epoch")
    raw = mne.io.RawArray(np.hstack(epochs.get_data(copy=False)), epochs.info, verbose="error")
    duration = len(epochs.times) / epochs.info["sfreq"]
    onsets = np.arange(len(epochs)) * duration
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2].tolist()
    extras = [{"code": code, "tmin": float(epochs.tmin)} for code in codes]
    raw.annotations.append(onsets, duration, [names[code] for code in codes], extras=extras)
    mark_boundaries(raw, onsets[1:])
    return raw


def _outlines(first: Path) -> dict[Path, _Outline]:
    found: dict[Path, _Outline] = {}
    part: Path | None = first
    while part and part.is_file() and part not in found:
        with _open(part) as file:
            found[part] = _outline(file, part)
        part = found[part].following
    return found


def _open(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return io.BytesIO(gzip.decompress(path.read_bytes())) if packed else path.open("rb")


def _outline(file: BinaryIO, path: Path) -> _Outline:
    """Walk the tags. MNE reads a file that ends early as a shorter recording."""
    depth, role, position = 0, 0, 0
    blocks, following = set(), None
    size = file.seek(0, io.SEEK_END)
    while position + 16 <= size:
        file.seek(position)
        kind, _, length, onward = struct.unpack(">iiii", file.read(16))
        if length < 0 or position + 16 + length > size:
            break
        if kind == _BLOCK_START:
            blocks.add(int.from_bytes(file.read(4)))
        elif kind == _REFERENCE_ROLE:
            role = int.from_bytes(file.read(4))
        elif kind == _REFERENCE_NAME and role == _NEXT_FILE:
            following = path.parent / file.read(length).decode("latin-1")
        depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
        if onward and onward <= position:
            break
        position = onward or position + 16 + length
    return _Outline(bool(blocks) and depth == 0, _EPOCHS_BLOCK in blocks, following)
