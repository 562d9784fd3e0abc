"""A small description of a recording, from which faults can be found without reading it again."""

from collections.abc import Sequence
from typing import Any

import mne


def sketch(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> dict[str, Any]:
    """Describe a recording, of which ``ch_names`` are in use, in values that JSON holds."""
    return {"duration": raw.n_times / raw.info["sfreq"]}
