"""Features that stay in a file, so that a fold holds no more of them than its steps need."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class StoredRows:
    """Some rows of an array on disk. Indexing chooses rows, and ``np.asarray`` reads them.

    The file is read and not mapped, since every page of a map counts as the process's memory.
    """

    path: Path
    dtype: np.dtype
    row_shape: tuple[int, ...]
    rows: np.ndarray
    # The file lasts as long as what `write` returned.
    whole: "StoredRows | None" = field(default=None, repr=False)

    @classmethod
    def write(cls, parts: Iterable[np.ndarray]) -> Self:
        """Write arrays end to end into a temporary file."""
        dtype, n_rows = None, 0
        with NamedTemporaryFile(prefix="emoframe-", suffix=".rows", delete=False) as file:
            path = Path(file.name)
            try:
                for part in parts:
                    dtype = part.dtype if dtype is None else dtype
                    file.write(np.ascontiguousarray(part, dtype).data)
                    n_rows += len(part)
                file.flush()
            except BaseException:
                path.unlink()
                raise
        stored = cls(path, np.dtype(dtype), part.shape[1:], np.arange(n_rows))
        weakref.finalize(stored, path.unlink, missing_ok=True)
        return stored

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that it stands for."""
        return len(self.rows), *self.row_shape

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return replace(self, rows=self.rows[rows], whole=self.whole or self)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        array = np.empty(self.shape, self.dtype)
        starts = np.flatnonzero(np.diff(self.rows, prepend=-2) != 1)
        with self.path.open("rb") as file:
            for first, last in pairwise([*starts, len(self)]):
                run = array[first:last]
                file.seek(int(self.rows[first]) * run[:1].nbytes)
                if file.readinto(run.data) != run.nbytes:
                    raise OSError(f"{self.path} has been cut short.")
        return np.asarray(array, dtype)


def in_memory(X: Any, step: Any = None) -> Any:
    """Read stored rows, unless they are for a step that reads them in blocks."""
    is_wanted = isinstance(X, StoredRows) and not getattr(step, "reads_in_blocks", False)
    return np.asarray(X) if is_wanted else X
