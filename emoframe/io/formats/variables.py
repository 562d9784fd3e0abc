"""The variables in NumPy's and MATLAB's files. None of them is ever unpickled."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.archive import ZIP, check_size

NPY = b"\x93NUMPY"
Variables = dict[str, np.ndarray | None]
"""Arrays by name, ``struct.field`` inside a struct. One of Python objects is None."""


def read_variables(path: Path) -> Variables:
    """Read a ``.npy``, ``.npz`` or ``.mat`` file."""
    with path.open("rb") as file:
        head = file.read(len(NPY))
        if head == NPY:
            return {"array": _read_npy(file)}
    if not head.startswith(ZIP):
        from pymatreader import read_mat

        return dict(_flattened(read_mat(path), ""))
    found = {}
    with zipfile.ZipFile(path) as archive:
        check_size(archive, path)
        for name in archive.namelist():
            with archive.open(name) as member:
                found[name.removesuffix(".npy")] = _read_npy(member)
    return found


def is_npz(path: Path) -> bool:
    """Tell whether a zip file holds nothing but arrays."""
    with zipfile.ZipFile(path) as archive:
        return all(name.endswith(".npy") for name in archive.namelist())


def pickled(path: Path, names: str) -> EmoframeError:
    """Make the error for data that only unpickling would give."""
    return EmoframeError(
        f"{path}: {names} is a pickle of Python objects, which could run code and is never read. "
        "Save arrays of numbers or of text instead, with numpy.savez."
    )


def _read_npy(file: IO[bytes]) -> np.ndarray | None:
    file.seek(0)
    try:
        return np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        return None


def _flattened(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in content.items():
        if name.startswith(("__", "#")):
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
            continue
        try:
            array = np.asarray(value)  # Cells of one shape become a first axis.
        except ValueError:
            array = np.empty(0, object)
        if array.dtype != object:
            yield prefix + name, array
        elif isinstance(value, list):
            cells = {str(number): cell for number, cell in enumerate(value, start=1)}
            yield from _flattened(cells, f"{prefix}{name}.")
