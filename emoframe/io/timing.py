"""Rates and lost samples, from a recording's timestamps and counters."""

import numpy as np
import pandas as pd

LONGEST_FILL = 60.0
"""Seconds. Shorter gaps are filled with NaN, so later times hold; longer ones become breaks."""
RATE_TOLERANCE = 0.1


def as_times(column: pd.Series) -> np.ndarray:
    """Read timestamps that are numbers (in any unit), dates or times of day; NaN where neither."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float)
    text = column.astype(str).str.strip().str.replace(",", ".")
    if not text.head(100).str.contains(":").any():
        return pd.to_numeric(text, errors="coerce").to_numpy(float)
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if dates.notna().mean() > 0.5:
        return (dates - dates.min()).dt.total_seconds().to_numpy(float)
    # A spreadsheet leaves a local date and a time, or only minutes and seconds.
    parts = text.str.extract(r"(?:(\d+):)?(\d+):(\d+\.?\d*)").astype(float)
    seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy(float, copy=True)
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86400 if parts[0].notna().any() else 3600)
    return seconds


def measured_rate(times: np.ndarray) -> float | None:
    """Return the samples per unit of time, or None if the timestamps do not tell.

    Neighbouring timestamps say little: they jitter, step backwards, or were rounded. So this is
    the median over long spans between the samples at which the clock ticks.
    """
    ticks = np.flatnonzero(np.diff(times) > 0) + 1
    if len(ticks) < 3:
        return None
    lag = int(np.clip(len(ticks) // 8, 1, 256))
    step = max(len(ticks) // 1000, 1)
    first, last = ticks[:-lag:step], ticks[lag::step]
    period = float(np.median((times[last] - times[first]) / (last - first)))
    return 1 / period if period > 0 else None


def contradicting_rate(times: np.ndarray, sfreq: float) -> float | None:
    """Return the rate in Hz that timestamps in s, ms, us or ns give, if it is not ``sfreq``."""
    rate = measured_rate(times)
    if rate is None or len(times) < 512 or np.isclose(rate, 1):  # The last is a sample number.
        return None
    rate *= 1000.0 ** np.rint(np.log(sfreq / rate) / np.log(1000))
    return rate if abs(rate / sfreq - 1) > RATE_TOLERANCE else None


def lost_by_clock(times: np.ndarray, sfreq: float) -> np.ndarray:
    """Count the samples lost before each sample: infinite where the clock starts again.

    A late packet also leaves a hole between timestamps, but the next ones catch up. Only a jump
    that is well above the jitter, and that the following minute does not make up, is a gap.
    """
    lost = np.zeros(len(times))
    rate = measured_rate(times)
    if rate is None:
        return lost
    known = np.flatnonzero(np.isfinite(times))
    lag = (times[known] - times[known[0]]) * rate - known
    jumps = np.diff(lag)
    sample = jumps[:: len(jumps) // 100_000 | 1]
    tick = np.median(sample[sample > -1 + 1e-6]) if (sample > -1 + 1e-6).any() else 0
    limit = 0.5 + 4 * max(np.quantile(np.abs(sample), 0.99, method="lower"), tick)
    suspects = np.flatnonzero(np.abs(jumps) > limit)
    filled = np.zeros(len(lag))
    # The largest first, so that jitter beside a gap is not taken to last because the gap does.
    for at in suspects[np.argsort(-jumps[suspects], kind="stable")] + 1:
        jump = jumps[at - 1]
        span = int(np.clip(4 * abs(jump), 2 * sfreq, 60 * sfreq)) + 1
        around = slice(max(at - span, 0), at + span)
        before, after = np.split(lag[around] - np.cumsum(filled[around]), [at - around.start])
        lasting = np.median(after) - np.median(before)
        if min(jump, lasting) > limit:
            if not _catches_up(lag[at - 1 :], round(sfreq), limit):
                lost[known[at]] = np.rint(min(jump, lasting))
                filled[at] = jump
        elif max(jump, lasting) < -max(limit, sfreq):
            lost[known[at]] = np.inf
    return lost


def _catches_up(lag: np.ndarray, second: int, limit: float) -> bool:
    """Tell whether a backlog makes up for the jump with which ``lag``, in samples, begins."""
    ahead = lag[1 : int(LONGEST_FILL) * second]
    if len(resets := np.flatnonzero(np.diff(ahead) < -max(limit, second))):
        ahead = ahead[: resets[0] + 1]
    # The least late sample of each second. A clock's drift lowers it too, but only slowly.
    floor = np.minimum.reduceat(ahead, np.arange(0, len(ahead), max(second, 1)))
    falls = -np.diff(floor, prepend=lag[1])
    half = (lag[1] - lag[0]) / 2
    return bool(
        falls[falls > max(limit, 0.05 * second)].sum() > half and floor.min() < lag[0] + half
    )


def lost_by_counter(counter: np.ndarray, by_clock: np.ndarray) -> np.ndarray:
    """Count lost samples exactly from a counter that wraps; the clock supplies its whole turns."""
    steps = np.diff(counter)
    early = steps[:2000][np.isfinite(steps[:2000])]
    step = np.median(early) if len(early) else 0
    odd = np.flatnonzero(steps != step)
    if step <= 0 or len(odd) > 0.2 * len(steps):
        return by_clock
    turn = (np.nanmax(counter) - np.nanmin(counter)) / step + 1
    lost = np.zeros(len(counter))
    lost[odd + 1] = np.nan_to_num(np.rint(steps[odd] / step % turn) - 1).clip(0)
    at = np.flatnonzero(by_clock)
    if (steps[odd] < 0).any():
        lost[at] += np.rint((by_clock[at] - lost[at]) / turn).clip(0) * np.rint(turn)
    else:
        lost[at] = np.where(lost[at] > 0, lost[at], by_clock[at])
    return lost


class Timeline:
    """Where a file's samples lie once its short gaps are filled.

    Parameters
    ----------
    lost : ndarray, shape (n_samples,)
        How many samples were lost before each.
    sfreq : float

    Attributes
    ----------
    positions : ndarray of int, shape (n_samples,)
        Each sample's place in the filled recording.
    breaks : ndarray of int
        The samples before which a gap was left out.
    """

    def __init__(self, lost: np.ndarray, sfreq: float) -> None:
        self.positions = np.arange(len(lost))
        self.breaks = np.array([], int)
        if not lost.any():
            return
        filled = np.where(lost <= LONGEST_FILL * sfreq, lost, 0)
        if filled.sum() > 10 * len(lost) + LONGEST_FILL * sfreq:  # It would be mostly holes.
            filled[:] = 0
        self.positions += np.cumsum(filled).astype(int)
        self.breaks = np.flatnonzero(lost > filled)

    def fill(self, data: np.ndarray) -> np.ndarray:
        """Spread ``(n_channels, n_samples)`` out, with NaN in the gaps."""
        if self.positions[-1] < data.shape[1]:
            return data
        spread = np.full((len(data), self.positions[-1] + 1), np.nan)
        spread[:, self.positions] = data
        return spread
