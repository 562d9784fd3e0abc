"""Find, read and describe Lab Streaming Layer streams, through mne-lsl."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import monotonic
from typing import Any
from uuid import uuid4

import numpy as np

from emoframe.errors import EmoframeError, listed, require_extra
from emoframe.io.channels import volts_in

LINGER = 1.0
"""Seconds to keep an outlet open at the end, since liblsl drops what it has not yet sent."""

_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
# A machine with no network has no multicast, and sees only its newest stream unless it is its own
# known peer. liblsl's log would bury our messages.
_DEFAULTS = "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
_ANSWER = 5.0
# mne-lsl declares a unit by its power of ten.
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


@cache
def library() -> Any:
    """Import mne-lsl's bindings, and configure liblsl unless the user has."""
    require_extra("lsl", "A live stream")
    from mne_lsl import lsl

    if not os.environ.get("LSLAPICFG") and not any(Path(p).expanduser().exists() for p in _CONFIGS):
        with suppress(AttributeError, NotImplementedError):  # Older versions cannot.
            lsl.set_config_content(_DEFAULTS)
    return lsl


def markers_of(name: str) -> str:
    """Return the name that a stream's marker stream has by default."""
    return f"{name}-markers"


def make_outlet(
    name: str, kind: str, ch_names: Sequence[str], dtype: str, sfreq: float = 0.0, **about: Any
) -> Any:
    """Offer a stream; ``about`` may give the channels' ``types`` and ``units``."""
    if not name.strip():
        raise EmoframeError("An LSL stream needs a name.")
    lsl = library()
    info = lsl.StreamInfo(name, kind, len(ch_names), sfreq, dtype, f"emoframe-{uuid4().hex}")
    info.set_channel_names(list(ch_names))
    for key, values in about.items():
        getattr(info, f"set_channel_{key}")(values)
    return lsl.StreamOutlet(info)


class Inlet:
    """An open stream, found by its name.

    Parameters
    ----------
    name : str
    wait : float
        How long to look for it, in seconds.
    advice : str
        What to add to the message if it is absent.
    """

    def __init__(self, name: str, wait: float, advice: str = "") -> None:
        self.name = name
        self.lost = False
        self._inlet: Any = None
        found, seen = self._look(wait)
        if not found:
            others = listed(sorted({repr(info.name) for info in seen})) or "none"
            raise EmoframeError(
                f"No LSL stream named {name!r} appeared in {wait:g} s. Streams in sight: "
                f"{others}. {advice}".strip()
            )
        if len(found) > 1:
            hosts = listed(info.hostname for info in found)
            raise EmoframeError(f"{len(found)} LSL streams are named {name!r} (on {hosts}).")
        try:
            self._open(found[0])
        except (TimeoutError, RuntimeError) as error:
            raise EmoframeError(
                f"The LSL stream {name!r} is in sight but does not answer: {error}"
            ) from error

    def ch_names(self) -> list[str] | None:
        """Return the channel names that the stream declares."""
        names = self.info.get_channel_names()
        if names is None or len(names) != self.info.n_channels:
            return None
        return [name or f"channel {n}" for n, name in enumerate(names, start=1)]

    def units(self) -> list[str]:
        """Return each channel's declared unit, or microvolts, which is LSL's convention."""
        units = self.info.get_channel_units() or []
        if len(units) != self.info.n_channels:
            units = [None] * self.info.n_channels
        return [unit if volts_in(unit or "") else _POWERS.get(unit, "uV") for unit in units]

    def pull(self, timeout: float = 0.0) -> tuple[list[Any], np.ndarray]:
        """Return the samples that have come and their timestamps, waiting only for the first."""
        try:
            sample, stamp = self._inlet.pull_sample(timeout)
        except (TimeoutError, RuntimeError):  # The sender has gone; `successor` finds the next.
            self.lost = True
            return [], np.empty(0)
        if stamp is None:
            return [], np.empty(0)
        samples, stamps = [sample], [stamp]
        with suppress(TimeoutError, RuntimeError):
            more, later = self._inlet.pull_chunk(0.0)
            samples, stamps = [*samples, *more], [*stamps, *later]
        return samples, np.array(stamps)

    def clock_offset(self) -> float:
        """Return what turns the stream's timestamps into this machine's time, in seconds."""
        with suppress(TimeoutError, RuntimeError):
            self._offset = self._inlet.time_correction(0.0)
        return self._offset

    def successor(self, wait: float = 0.0) -> Any:
        """Return the stream that has taken this one's place, if one shows within ``wait`` s."""
        found = self._look(wait)[0]
        alive = self._inlet.samples_available or any(info.uid == self.info.uid for info in found)
        if not found or (alive and not self.lost):
            return None
        return max(found, key=lambda info: info.created_at)

    def move_to(self, successor: Any) -> bool:
        """Open a :meth:`successor`, and tell whether that worked."""
        if successor is not None:
            with suppress(TimeoutError, RuntimeError):
                self._open(successor)
                return True
        return False

    def _look(self, wait: float) -> tuple[list[Any], list[Any]]:
        """Return the streams of this name, and all that are in sight."""
        deadline = monotonic() + wait
        while True:
            # liblsl asks its known peers only after half a second.
            seen = library().resolve_streams(1.0)
            found = [info for info in seen if info.name == self.name]
            if found or monotonic() >= deadline:
                return found, seen

    def _open(self, found: Any) -> None:
        inlet = library().StreamInlet(found)
        inlet.open_stream(_ANSWER)
        self.info = inlet.get_sinfo(_ANSWER)
        self._offset = inlet.time_correction(_ANSWER)
        self._inlet, self.lost = inlet, False
