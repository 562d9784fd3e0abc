"""What a user can say about a file that the file does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.channels import standard_name, volts_in

_AXES = {"epoch": "epochs", "trial": "epochs", "channel": "channels"}
_AXES |= {"time": "times", "sample": "times"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of :func:`read_recording`. Those that no file could take are refused."""

    sfreq: float | None = None
    unit: str | None = None
    ch_names: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    variable: str | None = None
    axes: str | Sequence[str] | None = None
    labels: str | Sequence[str | int] | None = None
    tmin: float | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < np.inf:
            raise EmoframeError(f"sfreq must be a rate above 0 Hz; got {self.sfreq}.")
        if self.unit is not None and self.volts is None:
            raise EmoframeError(f"unit must be V, mV, uV or nV; got {self.unit!r}.")
        if (given := self.ch_names) is not None:
            names = {standard_name(name).lower() for name in given} - {""}
            if isinstance(given, str) or not names or len(names) < len(given):
                raise EmoframeError(f"ch_names must be a list of different names; got {given!r}.")
        if self.columns is not None and (isinstance(self.columns, str) or not self.columns):
            raise EmoframeError(f"columns must be a list of names; got {self.columns!r}.")
        if self.tmin is not None and not np.isfinite(self.tmin):
            raise EmoframeError(f"tmin must be a number of seconds; got {self.tmin}.")
        allowed = (["channels", "times"], ["channels", "epochs", "times"])
        if self.axes is not None and sorted(self.axis_names) not in allowed:
            raise EmoframeError(
                "axes must list channels, times and, if there are any, epochs, in the array's "
                f"order; got {self.axes!r}."
            )

    @property
    def volts(self) -> float | None:
        """The volts in ``unit``."""
        return volts_in(self.unit or "")

    @property
    def axis_names(self) -> tuple[str, ...]:
        """``axes``, spelt as ``epochs``, ``channels`` and ``times``."""
        words = self.axes.replace(",", " ").split() if isinstance(self.axes, str) else self.axes
        return tuple(_AXES.get(word.lower().removesuffix("s"), word) for word in words or ())
