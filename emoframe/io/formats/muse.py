"""The Muse's exports, from muse-lsl and from Mind Monitor."""

from __future__ import annotations

import mne

from emoframe.errors import EmoframeError
from emoframe.io.formats.columns import Columns, named
from emoframe.io.source import Source

_EEG = "(TP9|AF7|AF8|TP10)"
_RATES = (256.0, 220.0)  # The model of 2014 has the second.


def is_muse_lsl(source: Source) -> bool:
    """Look for timestamps and the Muse's four channels, and no other electrode."""
    sheet = source.sheet
    electrodes = sheet.find(r"[A-Z]{1,3}(\d{1,2}|z)(?<!aux\d)")
    return bool(sheet.find("timestamps")) and len(sheet.find(_EEG)) == len(electrodes) == 4


def read_muse_lsl(source: Source) -> mne.io.BaseRaw:
    """Read microvolts; ``Right AUX`` is left out."""
    find = source.sheet.find
    columns = Columns(
        source, named(source, find(_EEG)), clock=find("timestamps"), markers=find(r"markers?\d*")
    )
    return columns.raw(columns.rate_among(_RATES))


def is_mind_monitor(source: Source) -> bool:
    """Look for the app's raw or band-power columns."""
    return len(source.sheet.find(f"RAW_{_EEG}") or source.sheet.find(f"Delta_{_EEG}")) == 4


def read_mind_monitor(source: Source) -> mne.io.BaseRaw:
    """Read the ``RAW_`` columns, in microvolts. The rows without signal are its events."""
    find = source.sheet.find
    columns = Columns(
        source,
        named(source, find(f"RAW_{_EEG}"), "RAW_"),
        clock=find("timestamp"),
        markers=find("elements"),
        mixed=True,
    )
    rate = columns.rate()
    if rate is not None and rate < 30:
        pace = "one row a second" if round(rate, 1) == 1 else f"one row every {1 / rate:.2g} s"
        raise EmoframeError(
            f"{source.path} has {pace}: Mind Monitor saved it in its interval mode, which keeps "
            "single samples and no continuous EEG. Record with the interval set to Constant."
        )
    if rate is None and source.sfreq is None:
        raise EmoframeError(
            f"{source.path}: its timestamps do not tell whether Mind Monitor saved every sample or "
            "one per interval. If it saved all, give `sfreq` (256)."
        )
    return columns.raw(columns.rate_among(_RATES))
