"""Keep count of what yields no prediction, and say so once, not for every window."""

from collections import Counter
from collections.abc import Callable

Notify = Callable[[str], None]


class Monitor:
    """The health of a signal.

    Attributes
    ----------
    notify : callable
        Gets each message.
    dropped : Counter
        What was left out, by reason.
    trouble : str
        Why there is no prediction at present, or ``""``.
    """

    def __init__(self, notify: Notify = lambda message: None) -> None:
        self.notify = notify
        self.dropped = Counter[str]()
        self.trouble = ""

    def drop(self, reason: str, time: float, detail: str = "") -> None:
        """Count a loss at a time in seconds, and report it unless the last had the same reason."""
        self.dropped[reason] += 1
        if reason != self.trouble:
            self.notify(f"At {time:.2f} s: no prediction ({reason}). {detail}".strip())
        self.trouble = reason

    def predicted(self, time: float) -> None:
        """Note that there is a prediction."""
        if self.trouble:
            self.notify(f"At {time:.2f} s: predicting.")
        self.trouble = ""
