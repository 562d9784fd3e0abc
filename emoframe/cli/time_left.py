"""How long a stage of a run still needs, from its latest pace."""

from collections import deque

# Pipelines run one after another and differ a hundredfold in speed, so older work says little.
_RECENT_SECONDS = 30


class TimeLeft:
    """Estimates from the first piece of work that finishes, of ``n_jobs`` that run at once."""

    def __init__(self, n_jobs: int = 1) -> None:
        self._n_jobs = n_jobs
        self._marks: deque[tuple[float, int]] = deque()

    def update(self, now: float, done: int, total: int) -> float | None:
        """Note the progress at a time in seconds, and return the seconds left if they are known."""
        marks = self._marks
        if marks and done <= marks[-1][1]:  # A new stage.
            marks.clear()
        marks.append((now, done))
        # Jobs finish in waves, and the first of a wave stands for all of it.
        while len(marks) > self._n_jobs + 1 and now - marks[1][0] >= _RECENT_SECONDS:
            marks.popleft()
        then, done_then = marks[0]
        if done == done_then:
            return None
        finished = (done - done_then) * max(self._n_jobs / (len(marks) - 1), 1)
        return (now - then) / finished * (total - done)


def in_words(seconds: float) -> str:
    """Say a time left as roughly as it is known."""
    if seconds < 90:
        return f"about {seconds:.0f} s left"
    if seconds < 90 * 60:
        return f"about {seconds / 60:.0f} min left"
    return f"about {seconds / 3600:.1f} h left"
