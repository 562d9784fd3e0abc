"""Number a stream's samples by their timestamps, and tell lost samples from late ones."""

import numpy as np

from emoframe.errors import EmoframeError

# In seconds. A radio link that jitters at all does so by up to 30 ms, long before its steps
# backwards show it; and beyond a quarter of a second, a jump is no jitter.
_LEAST_JITTER = 0.03
_MOST_JITTER = 0.25
_HALF_LIFE = 30.0
# In seconds: how long later samples get to make up a delay, and the most signal that may take.
_PATIENCE = 1.0
_LONGEST_BACKLOG = 10.0
# A headset's true rate differs from its nominal one by less than this share.
_DRIFT = 0.02
# In seconds of signal: enough that no backlog makes a stream seem one and a half times as fast.
_RATE_SPAN = 4 * _LONGEST_BACKLOG


class Clock:
    """Follows the timestamps of a stream.

    Jitter makes a sample early as often as late, whereas a loss only makes it late. So a delay
    is suspect if it is over half a sample and, where samples have lately come early, well over
    their lead. It is a gap only if it lasts: a sender that stamps samples on arrival makes the
    first of each packet late, and the rest of the packet catches up. Until that is known, the
    samples from the delay on are held back.

    Parameters
    ----------
    sfreq : float
        The nominal rate, in Hz.
    jitter : float, optional
        A fixed limit, in seconds, beyond which a delay is a gap at once.
    memory : float
        For how many seconds :meth:`place` remembers the timestamps.

    Attributes
    ----------
    faster_rate : float or None
        The rate in Hz that the timestamps give, once it is plainly above the nominal one.
    """

    def __init__(self, sfreq: float, jitter: float | None, memory: float) -> None:
        if jitter is not None and not jitter >= 0:
            raise EmoframeError(f"jitter must be at least 0 seconds; got {jitter}.")
        self._sfreq = sfreq
        self._jitter = jitter
        self._memory = round(memory * sfreq) + 1
        self.faster_rate: float | None = None
        self._n_steps, self._elapsed = 0, 0.0
        self._early = 0.0
        self._made_up = 0.0
        self._recent = np.empty(0)
        self._held = np.empty(0)
        # The last sample that has a number.
        self._last_stamp, self._last_sample = -np.inf, -1
        # The samples whose timestamps can be trusted to place a marker.
        self._stamps = np.empty(0)
        self._samples = np.empty(0, int)

    def advance(
        self, n_times: int, stamps: np.ndarray | None
    ) -> tuple[np.ndarray, dict[int, float]]:
        """Take a chunk's timestamps, in seconds; without any, the chunk follows the last.

        Returns
        -------
        samples : ndarray of int, shape (n_settled,)
            The numbers, with the lost samples counted, of those that were held back and then of
            the chunk's, as far as they are now known.
        jumps : dict of int to float
            The positions in ``samples`` before which time jumps, each with the jump in seconds.
        """
        if stamps is None:
            first = self._recent[-1] + 1 / self._sfreq if len(self._recent) else 0.0
            stamps = first + np.arange(n_times) / self._sfreq
        recent = np.concatenate([self._recent, stamps])
        steps = recent[1:] - recent[:-1]
        self._learn_rate(steps[max(len(self._recent) - 1, 0) :])
        self._learn_jitter(recent, steps, len(stamps))
        self._recent = recent[-round(3 * _PATIENCE * self._sfreq) - 1 :]
        self._held = np.concatenate([self._held, stamps])
        return self._settle(is_end=False)

    def flush(self) -> tuple[np.ndarray, dict[int, float]]:
        """Settle the samples that are held back, as :meth:`advance` does, since no more come."""
        return self._settle(is_end=True)

    def place(self, stamp: float) -> float | None:
        """Turn a timestamp into seconds from the first sample, once the signal has reached it."""
        if not len(self._stamps) or stamp > self._last_stamp:
            return None
        # From the nearest sample, because a headset's true rate is not its nominal one.
        near = np.abs(self._stamps - stamp).argmin()
        return float(self._samples[near] / self._sfreq + (stamp - self._stamps[near]))

    def _settle(self, *, is_end: bool) -> tuple[np.ndarray, dict[int, float]]:
        stamps, limit = self._held, self._limit()
        if not len(stamps):
            return np.empty(0, int), {}
        if self._last_sample < 0:
            self._last_stamp = stamps[0] - 1 / self._sfreq
        steps = stamps - np.concatenate([[self._last_stamp], stamps[:-1]])
        delays = steps - 1 / self._sfreq
        jumps: dict[int, float] = {}
        late = np.zeros(len(stamps), bool)
        n_settled = len(stamps)
        suspects = (delays > limit) | (delays < -max(limit, _MOST_JITTER))
        for at in suspects.nonzero()[0].tolist():
            if at and late[at - 1]:
                continue
            if delays[at] < 0 or self._jitter is not None:
                jumps[at] = float(delays[at])
                continue
            owed, is_final = self._follow(stamps[at:], delays[at:], limit)
            if owed[-1] <= limit / 2:
                late[at : at + len(owed) - 1] = True
                self._made_up = owed[0]
            elif not (is_final or is_end):
                n_settled = at
                break
            elif is_final or not self._is_part_of_a_packet(stamps[at:], owed[0] - limit):
                jumps[at] = float(owed.min())
        samples = np.arange(self._last_sample + 1, self._last_sample + 1 + n_settled)
        if jumps:
            lost = np.zeros(n_settled, int)
            lost[list(jumps)] = [round(max(jump, 0) * self._sfreq) for jump in jumps.values()]
            samples += np.cumsum(lost)
        resets = [at for at, jump in jumps.items() if jump < 0]
        self._remember(stamps[:n_settled], samples, late[:n_settled], resets)
        self._held = stamps[n_settled:]
        return samples, jumps

    def _follow(
        self, stamps: np.ndarray, delays: np.ndarray, limit: float
    ) -> tuple[np.ndarray, bool]:
        """Return what remains of a delay at each sample, and whether the wait for it is over."""
        most = round(_LONGEST_BACKLOG * self._sfreq) + 1
        stamps, delays = stamps[:most], delays[:most]
        # Or a rate slightly above the nominal one would make up for a lost sample.
        owed = np.cumsum(np.where(np.abs(delays) * self._sfreq > _DRIFT, delays, 0))
        decided = np.flatnonzero((owed <= limit / 2) | (stamps > stamps[0] + _PATIENCE))
        if not len(decided):
            return owed, len(owed) == most
        last = decided[0]
        went_back = owed[last] < -_MOST_JITTER
        return owed[: last if went_back else last + 1], True

    def _is_part_of_a_packet(self, stamps: np.ndarray, delay: float) -> bool:
        """Tell whether the signal ends within a packet that is no later than the one before."""
        return delay <= self._made_up and not self._ends_packet(stamps).any()

    def _ends_packet(self, stamps: np.ndarray) -> np.ndarray:
        """Tell, for all but the last sample, whether the next was stamped at another moment."""
        return np.abs(stamps[1:] - stamps[:-1]) >= 0.5 / self._sfreq

    def _remember(
        self, stamps: np.ndarray, samples: np.ndarray, late: np.ndarray, resets: list[int]
    ) -> None:
        stamps = np.concatenate([[self._last_stamp], stamps])
        samples = np.concatenate([[self._last_sample], samples])
        self._last_stamp, self._last_sample = stamps[-1], samples[-1]
        # Of samples that were stamped together, all but the last had been waiting.
        timely = self._ends_packet(stamps) & (samples[:-1] >= 0)
        timely[1:] &= ~late[:-1]
        kept = self._samples >= samples[0] - self._memory
        if resets:
            timely[: resets[-1] + 1] = kept[:] = False
        self._stamps = np.concatenate([self._stamps[kept], stamps[:-1][timely]])
        self._samples = np.concatenate([self._samples[kept], samples[:-1][timely]])

    def _learn_rate(self, steps: np.ndarray) -> None:
        steps = steps[steps >= -_MOST_JITTER]
        self._n_steps += len(steps)
        self._elapsed += steps.sum()
        seconds = self._n_steps / self._sfreq
        if seconds >= _RATE_SPAN and 0 < 1.5 * self._elapsed < seconds:
            self.faster_rate = self._n_steps / self._elapsed

    def _learn_jitter(self, recent: np.ndarray, steps: np.ndarray, n_new: int) -> None:
        """Follow how early a sample may come after the one before, or a packet after the last."""
        early = 1 / self._sfreq - steps.min(initial=1 / self._sfreq)
        # Less than half a sample early, each sample is a packet, and the clock has not gone back.
        if early >= min(0.5 / self._sfreq, _MOST_JITTER):
            lags = recent - np.arange(len(recent)) / self._sfreq
            delays = np.concatenate([np.diff(lags), np.diff(lags[:-1][self._ends_packet(recent)])])
            early = -np.min(delays, where=delays >= -_MOST_JITTER, initial=0.0)
        self._early = max(early, self._early * 0.5 ** (n_new / self._sfreq / _HALF_LIFE))

    def _limit(self) -> float:
        if self._jitter is not None:
            return max(self._jitter, 0.5 / self._sfreq)
        if self._early < 0.25 / self._sfreq:
            return 0.5 / self._sfreq
        return min(max(2 * self._early, _LEAST_JITTER), _MOST_JITTER)
