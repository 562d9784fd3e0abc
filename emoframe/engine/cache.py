"""Features on disk, by content. Any entry may vanish or rot: it is then computed again."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from emoframe.engine.serialisation import pack, unpack
from emoframe.errors import EmoframeError
from emoframe.io.write import replacing


def _folder() -> Path:
    root = os.environ.get("EMOFRAME_CACHE") or user_cache_path("emoframe")
    return Path(root).expanduser() / "features-1"


def _limit() -> int:
    text = os.environ.get("EMOFRAME_CACHE_GB") or "10"
    try:
        return max(int(float(text) * 1e9), 0)
    except (ValueError, OverflowError):
        raise EmoframeError(f"EMOFRAME_CACHE_GB must be a number; got {text!r}.") from None


@dataclass(frozen=True)
class FeatureCache:
    """A folder of records that keeps the most recently used within a limit.

    Attributes
    ----------
    folder : Path
        By default under ``EMOFRAME_CACHE``, or the user's cache folder.
    limit : int
        In bytes. By default ``EMOFRAME_CACHE_GB``, or 10 GB.
    only : set of str, optional
        If given, the only keys that are found. Each key that is put joins them.
    """

    folder: Path = field(default_factory=_folder)
    limit: int = field(default_factory=_limit)
    only: set[str] | None = field(default=None, compare=False)

    @property
    def largest(self) -> int:
        """The size above which one entry is not worth what it would push out."""
        return self.limit // 40

    def __contains__(self, key: str) -> bool:
        return not self._hides(key) and os.access(self.folder / f"{key}.npz", os.R_OK)

    def _hides(self, key: str) -> bool:
        return self.only is not None and key not in self.only

    def get(self, key: str) -> dict[str, Any] | None:
        """Return a record, or None if it is absent or damaged."""
        if self._hides(key):
            return None
        path = self.folder / f"{key}.npz"
        try:
            with path.open("rb") as file:
                record = unpack(file)
        except Exception:
            return None
        with suppress(OSError):
            os.utime(path)
        return record

    def put(self, key: str, record: Mapping[str, Any]) -> None:
        """Store a record atomically. A full or read-only disk only costs time later."""
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(self.folder / f"{key}.npz") as draft, draft.open("wb") as file:
                pack(record, file)
            if self.only is not None:
                self.only.add(key)

    def entries(self) -> dict[Path, int]:
        """Return each entry's size in bytes, the most recently used first."""
        found = {}
        for path in [*self.folder.glob("*.npz"), *self.folder.glob(".*.draft")]:
            with suppress(OSError):
                found[path] = path.stat()
        return {
            path: found[path].st_size for path in sorted(found, key=lambda p: -found[p].st_mtime)
        }

    def trim(self, limit: int | None = None) -> None:
        """Remove the least recently used entries until the rest fit ``limit`` bytes."""
        total = 0
        for path, size in self.entries().items():
            total += size or 1
            if total > (self.limit if limit is None else limit):
                with suppress(OSError):
                    path.unlink()
