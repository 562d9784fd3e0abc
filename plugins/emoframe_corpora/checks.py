"""Hold a file against its documented layout, so that a surprise is an error.

``where`` names the file, and the variable in it, in messages.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError


def field(content: Any, name: str, where: object) -> Any:
    """Return an entry of a pickled dict or of a MATLAB struct."""
    if isinstance(content, Mapping) and name in content:
        return content[name]
    raise EmoframeError(f"{where} has no {name!r}, which the documented layout has.")


def cells(value: Any, count: int, where: str) -> list[Any]:
    """Return the ``count`` entries of a MATLAB cell array."""
    found = len(value) if isinstance(value, list) or np.ndim(value) else 0
    if found != count:
        raise EmoframeError(f"{where} has {found} cells; the documented layout has {count}.")
    return list(value)


def numbers(value: Any, shape: tuple[int | None, ...], where: str) -> np.ndarray:
    """Return an array of real numbers of some shape, in which ``None`` is any length."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.empty(0, object)
    if array.dtype.kind not in "iuf":
        raise EmoframeError(f"{where} is not an array of numbers, as the documented layout has it.")
    pairs = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or any(wanted not in (None, size) for wanted, size in pairs):
        raise EmoframeError(
            f"{where} has the shape {array.shape}; the documented layout has "
            f"{str(shape).replace('None', 'n')}."
        )
    return array


def ratings(values: np.ndarray, scale: tuple[float, float], where: str) -> np.ndarray:
    """Return ratings if all of them lie on their scale."""
    if len(strays := values[~((values >= scale[0]) & (values <= scale[1]))]):
        raise EmoframeError(
            f"{where} has {len(strays)} rating(s) outside the scale from {scale[0]:g} to "
            f"{scale[1]:g}, such as {strays[0]:g}. This copy was altered: use the publisher's own."
        )
    return values.astype(float)


def microvolts(data: np.ndarray, where: object) -> np.ndarray:
    """Return a signal, unless it is too small to be in microvolts."""
    peak = max(np.fmax.reduce(data, None), -np.fmin.reduce(data, None))
    if 0 < peak < 0.1:
        raise EmoframeError(
            f"{where} has no value above {peak:.2g}, so it is not in microvolts, as the documented "
            "layout is. Use the publisher's own copy."
        )
    return data
