"""Read pickles of arrays without running them.

A pickle names the functions that rebuild it. Only the names in ``_STAND_INS`` are accepted, and
NumPy's lead to stand-ins: its own functions would also turn a file's bytes into object pointers.
"""

import pickle
from collections import OrderedDict
from pathlib import Path
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError


class _RefusedError(pickle.UnpicklingError):
    """The pickle asks for more than arrays and plain containers."""


class _Dtype:
    def __init__(self, code: str, *flags: Any) -> None:
        self.value = np.dtype(str(code))
        if self.value.kind not in "biufcSU":
            raise _RefusedError(f"an array of type {self.value}")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.value = self.value.newbyteorder(state[1])


class _Array(np.ndarray):
    def __setstate__(self, state: Any) -> None:
        shape, dtype, fortran, data = state[-4:]
        super().__setstate__((1, shape, dtype.value, fortran, _as_bytes(data)))


def _as_bytes(data: Any = b"", encoding: str = "latin1") -> bytes:
    """Undo the decoding of Python 2's byte strings, and of bytes in the old protocols."""
    return data.encode("latin1") if isinstance(data, str) else data


def _empty_array(*_: Any) -> np.ndarray:
    return np.empty(0).view(_Array)


def _from_buffer(data: Any, dtype: _Dtype, shape: Any, order: Any, axes: Any = None) -> np.ndarray:
    flat = np.frombuffer(data, dtype.value).view(_Array)
    return flat.reshape(shape, order=order) if axes is None else flat.reshape(shape).transpose(axes)


def _scalar(dtype: _Dtype, data: Any) -> Any:
    return np.frombuffer(_as_bytes(data), dtype.value).item()


_STAND_INS = {
    "numpy.ndarray": None,
    "numpy.dtype": _Dtype,
    "numpy.core.multiarray._reconstruct": _empty_array,
    "numpy.core.multiarray.scalar": _scalar,
    "numpy.core.numeric._frombuffer": _from_buffer,
    "_codecs.encode": _as_bytes,
    "builtins.bytes": _as_bytes,
    "builtins.set": set,
    "builtins.frozenset": frozenset,
    "collections.OrderedDict": OrderedDict,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        home = module.replace("numpy._core", "numpy.core").replace("__builtin__", "builtins")
        if f"{home}.{name}" not in _STAND_INS:
            raise _RefusedError(f"{module}.{name}")
        return _STAND_INS[f"{home}.{name}"]


def read_pickle(file: Path) -> Any:
    """Read arrays and plain containers, as Python 2 or 3 and NumPy 1 or 2 pickled them."""
    with file.open("rb") as stream:
        try:
            return _Unpickler(stream, encoding="latin1").load()
        except _RefusedError as error:
            raise EmoframeError(
                f"{file} is refused, and was not run: the pickle names {error}, and only arrays of "
                "numbers and plain containers are read. Use the publisher's own copy."
            ) from None
        except Exception as error:
            raise EmoframeError(
                f"{file} is cut short or is not a pickle ({type(error).__name__}: {error}). "
                "Download it again."
            ) from error
