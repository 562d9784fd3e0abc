"""Find a data set's files in a user's download, however it was unpacked."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from emoframe.errors import EmoframeError

MAX_ENTRIES = 200_000

Key = tuple[int, ...]


@dataclass(frozen=True)
class Download:
    """What a data set's download looks like.

    Attributes
    ----------
    title : str
    source : str
        Where to apply for it.
    pattern : str
        Matches the end of a file's path, in any case. Its groups are numbers, the subject first.
    example : str
        One such file, for messages.
    folders : tuple of str
        The folders that hold the signals, best first. Others may hold features under the same
        file names.
    """

    title: str
    source: str
    pattern: str
    example: str
    folders: tuple[str, ...] = ()

    def find(self, path: str | Path | None) -> dict[Key, Path]:
        """Find the files at any depth under ``path``, sorted by the numbers in their names."""
        if path is None:
            raise self._missing(f"{self.title} needs `path`, the folder of your download.")
        top = Path(path).expanduser().resolve()
        if not top.exists():
            raise self._missing(f"The folder {top} does not exist.")
        pattern = re.compile(f"/(?:{self.pattern})$", re.IGNORECASE)
        keys = {
            file: tuple(map(int, match.groups()))
            for file in _walk(top)
            if (match := pattern.search(file.as_posix()))
        }
        if not keys:
            raise self._missing(f"{top} holds no file of {self.title}, such as {self.example}.")
        # A folder that is not among the known ones counts only if none of those is there.
        ranks = {file: self._rank(file) for file in keys}
        worst = len(self.folders) - (min(ranks.values()) < len(self.folders))
        found: dict[Key, Path] = {}
        for file in sorted((file for file in keys if ranks[file] <= worst), key=ranks.__getitem__):
            first = found.setdefault(keys[file], file)
            if ranks[first] == ranks[file] and not first.samefile(file):
                raise EmoframeError(
                    f"{first} and {file} are the same part of {self.title}. Point `path` at a "
                    "folder that holds one copy."
                )
        return dict(sorted(found.items()))

    def _rank(self, file: Path) -> int:
        parts = {part.lower() for part in file.parts}
        ranks = (rank for rank, folder in enumerate(self.folders) if folder.lower() in parts)
        return next(ranks, len(self.folders))

    def _missing(self, cause: str) -> EmoframeError:
        return EmoframeError(
            f"{cause} emoframe cannot download {self.title}: apply for it at {self.source}, "
            "unpack it, and give its folder as `path`."
        )


def _walk(top: Path) -> Iterator[Path]:
    if top.is_file():
        yield top
    seen, entries = set(), 0
    for folder, folders, files in os.walk(top, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        if (entries := entries + len(folders) + len(files)) > MAX_ENTRIES:
            raise EmoframeError(
                f"{top} holds more than {MAX_ENTRIES:,} files. Point `path` at the download itself."
            )
        yield from (Path(folder, name) for name in sorted(files))
