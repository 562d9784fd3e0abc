"""How flagged windows become alarms. The detector's threshold and the scores by event share this.

Times are those at which windows start, in seconds, and are sorted.
"""

import numpy as np

REACH = 0.5
"""An alarm this many seconds from an error's onset, or fewer, catches it."""
REFRACTORY = 1.0
"""The seconds that a detector rests after an alarm, unless it has a time of its own."""

_SLACK = 1e-6  # Seconds.


def raised(flagged: np.ndarray, refractory: float) -> np.ndarray:
    """Return the flagged times at which the detector is not resting after an earlier alarm."""
    alarms: list[float] = []
    for time in flagged.tolist():
        if not alarms or time - alarms[-1] >= refractory - _SLACK:
            alarms.append(time)
    return np.array(alarms)


def near(times: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """Tell for each time whether one of the ``others`` is within reach."""
    first, last = np.searchsorted(others, [times - reach - _SLACK, times + reach + _SLACK])
    return last > first


def step_of(starts: np.ndarray) -> float:
    """Return the time from one window to the next; 0 if there is only one."""
    steps = np.diff(np.unique(starts))
    # Starts are rounded to samples, and dropped windows leave holes.
    return float(steps[steps <= 1.5 * np.median(steps)].mean()) if len(steps) else 0.0


def at_onsets(starts: np.ndarray, labels: np.ndarray, no_error: object) -> np.ndarray:
    """Tell which windows stand for an error: the last of each, which starts nearest its onset."""
    before_hole = np.diff(starts) > 1.75 * step_of(starts)
    is_last = np.append(before_hole | (labels[1:] != labels[:-1]), True)
    return is_last & (labels != no_error)
