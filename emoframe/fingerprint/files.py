"""Digests of files and folders."""

import hashlib
import os
from functools import lru_cache
from pathlib import Path

_MOST_FILES = 10_000


class IndigestibleError(Exception):
    """There is no telling whether a thing is the same as it was in an earlier run."""


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    status = path.stat()
    return _checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _checksum(path: Path, *_status: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def path_state(path: Path) -> str:
    """Describe a file by its content, and a folder by its files' names, sizes and times."""
    if path.is_file():
        return checksum(path)
    listing: list[tuple[str, int, int, int]] = []
    for visited, (folder, folders, names) in enumerate(os.walk(path, followlinks=True)):
        if max(visited, len(listing) + len(names)) > _MOST_FILES:
            raise IndigestibleError(f"{path} holds too many files.")
        folders[:] = sorted(name for name in folders if not _is_byproduct(Path(folder, name)))
        for file in (Path(folder, name) for name in sorted(names)):
            if file.is_file():
                status = file.stat()
                listing.append((str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return f"{path}{listing}"


def _is_byproduct(folder: Path) -> bool:
    """Tell the folders that running a script fills, which would make each run unlike the last."""
    return folder.name.startswith((".", "__pycache__")) or (folder / "results.sqlite").exists()


def names_path(text: str) -> bool:
    """Tell whether a text names a file or, with a slash in it, a folder."""
    if not any(character.isalnum() for character in text):
        return False
    try:
        return Path(text).is_file() or (("/" in text or os.sep in text) and Path(text).is_dir())
    except OSError:  # Too long for a name.
        return False
