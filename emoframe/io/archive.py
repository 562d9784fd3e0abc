"""Recordings that are packed in a ``.zip`` or ``.gz`` file."""

import gzip
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from emoframe.errors import EmoframeError, listed

MAX_UNPACKED = 2**31
"""Bytes. An archive that holds more is refused."""

GZIP, ZIP = b"\x1f\x8b\x08", b"PK\x03\x04"
NOT_RECORDINGS = re.compile(
    r"(?i).*\.(md|rst|pdf|docx?|xlsx?|html?|xml|json|ya?ml|toml|ini|log|py|m|ipynb|sqlite|db"
    r"|png|jpe?g|svg|mp[34]|wav|avi|mov|tar)|(readme|licen[cs]e|changes|\w+sums)(\.\w+)?"
)
"""The names of the documents, programs and media that lie among recordings."""
COMPANIONS = (".eeg", ".vmrk", ".fdt", ".info", ".dat", ".evt", ".seg")
"""The extensions of files that usually belong to another."""


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Unpack into a passing folder, and give the one recording in it."""
    with TemporaryDirectory() as folder:
        if not is_gzip(path):
            with zipfile.ZipFile(path) as archive:
                check_size(archive, path)
                main = _recording(archive.namelist(), path)
                for name in archive.namelist():
                    if name != main:
                        archive.extract(name, folder)
                file = Path(archive.extract(main, folder))
        else:
            file = Path(folder, re.sub(r"(?i)(?<=.)\.gz$", "", path.name))
            with file.open("wb") as out:
                out.writelines(gunzip(path))
        yield file


def is_gzip(path: Path) -> bool:
    """Look at a file's first bytes."""
    with path.open("rb") as file:
        return file.read(3) == GZIP


def gunzip(path: Path) -> Iterator[bytes]:
    """Yield a gzip file's content in pieces, up to the limit."""
    # The last four bytes state the size, but only modulo 4 GB, and not if the file is cut short.
    with path.open("rb") as file:
        packed = file.seek(-4, 2)
        if (stated := int.from_bytes(file.read(), "little")) < 1100 * packed:  # Deflate's best.
            _refuse_above_limit(stated, path, "states that it holds")
    size = 0
    with gzip.open(path) as file:
        while piece := file.read(2**22):
            _refuse_above_limit(size := size + len(piece), path)
            yield piece


def check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse a zip file past the limit. No member is ever read beyond the size that it states."""
    _refuse_above_limit(sum(member.file_size for member in archive.infolist()), path)


def _refuse_above_limit(size: int, path: Path, holds: str = "holds") -> None:
    if size > MAX_UNPACKED:
        raise EmoframeError(
            f"{path} {holds} more than {MAX_UNPACKED / 2**30:.3g} GB unpacked, which is the limit "
            "for an archive. Unpack it, and give the recording itself."
        )


def _recording(names: Iterable[str], path: Path) -> str:
    files = [
        name
        for name in names
        if not name.endswith("/")
        and not NOT_RECORDINGS.fullmatch(PurePosixPath(name).name)
        and not any(part.startswith((".", "__")) for part in PurePosixPath(name).parts)
    ]
    found = [name for name in files if not name.lower().endswith(COMPANIONS)] or files
    if len(found) == 1:
        return found[0]
    raise EmoframeError(
        f"{path} holds several files that may be recordings: {listed(found, 6)}. Unpack it."
        if found
        else f"{path} is an archive or a workbook that holds no recording."
    )
