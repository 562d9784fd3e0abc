"""Number a stream's samples by their timestamps, and tell lost samples from jitter."""

import numpy as np

from emoframe.errors import EmoframeError

# In seconds. A radio link that jitters at all does so by up to 30 ms, long before its steps
# backwards show it; and beyond a quarter of a second, a jump is no jitter.
_LEAST_JITTER = 0.03
_MOST_JITTER = 0.25
_HALF_LIFE = 30.0


class Clock:
    """Follows the timestamps of a stream.

    Jitter makes a sample early as often as late, whereas a loss only makes it late. So a delay
    counts as a gap if it is over half a sample and, where samples have lately come early, well
    over their lead.

    Parameters
    ----------
    sfreq : float
        The nominal rate, in Hz.
    jitter : float, optional
        A fixed limit for such delays, in seconds.
    memory : float
        For how many seconds :meth:`place` remembers the timestamps.
    """

    def __init__(self, sfreq: float, jitter: float | None, memory: float) -> None:
        if jitter is not None and not jitter >= 0:
            raise EmoframeError(f"jitter must be at least 0 seconds; got {jitter}.")
        self._sfreq = sfreq
        self._jitter = jitter
        self._memory = round(memory * sfreq) + 1
        self._early = 0.0
        self._stamps = np.empty(0)
        self._samples = np.empty(0, int)

    def advance(
        self, n_times: int, stamps: np.ndarray | None
    ) -> tuple[np.ndarray, dict[int, float]]:
        """Take a chunk's timestamps, in seconds; without any, the chunk follows the last.

        Returns
        -------
        samples : ndarray of int, shape (n_times,)
            Each sample's number, with the lost ones counted.
        jumps : dict of int to float
            The positions before which time jumps, each with the jump in seconds.
        """
        started = bool(len(self._samples))
        samples = (self._samples[-1] + 1 if started else 0) + np.arange(n_times)
        jumps: dict[int, float] = {}
        if stamps is None:
            offset = self._stamps[-1] - self._samples[-1] / self._sfreq if started else 0.0
            stamps = offset + samples / self._sfreq
        else:
            before = self._stamps[-1] if started else stamps[0] - 1 / self._sfreq
            delays = np.diff(stamps, prepend=before) - 1 / self._sfreq
            limit = self._limit(delays)
            jumped = (delays > limit) | (delays < -max(limit, _MOST_JITTER))
            jumps = {int(at): float(delays[at]) for at in np.flatnonzero(jumped)}
            samples += np.cumsum(np.rint(delays.clip(0) * jumped * self._sfreq), dtype=int)
        self._stamps = np.concatenate([self._stamps[-self._memory :], stamps])
        self._samples = np.concatenate([self._samples[-self._memory :], samples])
        if resets := [at for at, jump in jumps.items() if jump < 0]:
            self._stamps, self._samples = stamps[resets[-1] :].copy(), samples[resets[-1] :]
        return samples, jumps

    def place(self, stamp: float) -> float | None:
        """Turn a timestamp into seconds from the first sample, once the signal has reached it."""
        if not len(self._stamps) or stamp > self._stamps[-1]:
            return None
        # From the nearest sample, because a headset's true rate is not its nominal one.
        near = np.abs(self._stamps - stamp).argmin()
        return float(self._samples[near] / self._sfreq + (stamp - self._stamps[near]))

    def _limit(self, delays: np.ndarray) -> float:
        if self._jitter is not None:
            return max(self._jitter, 0.5 / self._sfreq)
        early = -np.min(delays, where=delays >= -_MOST_JITTER, initial=0.0)
        self._early = max(early, self._early * 0.5 ** (len(delays) / self._sfreq / _HALF_LIFE))
        if self._early < 0.25 / self._sfreq:
            return 0.5 / self._sfreq
        return min(max(2 * self._early, _LEAST_JITTER), _MOST_JITTER)
