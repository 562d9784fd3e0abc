import mne
import numpy as np
import pandas as pd
import pytest

from emoframe.io import make_raw


@pytest.fixture
def clock(tmp_path):
    """Write a manifest for a recording at 128 Hz whose first channel holds the time in seconds.

    ``events`` are ``(label, onset)`` or ``(label, onset, duration)``, as rows or as markers.
    """

    def write(events, *, markers=False, seconds=40):
        times = np.arange(seconds * 128) / 128
        raw = make_raw(np.array([times, np.cos(times)]), ["FCz", "Cz"], 128.0)
        rows = pd.DataFrame(events, columns=["label", "onset", "duration"][: len(events[0])])
        if markers:
            raw.set_annotations(
                mne.Annotations(rows["onset"], rows.get("duration", 0.0), list(rows["label"]))
            )
            rows = pd.DataFrame(index=[0])
        raw.save(tmp_path / "clock_raw.fif", fmt="double", overwrite=True)
        rows.assign(file="clock_raw.fif", subject=1).to_csv(tmp_path / "clock.csv", index=False)
        return tmp_path / "clock.csv"

    return write
