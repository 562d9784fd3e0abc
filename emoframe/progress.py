"""How far a long fit has come, told from whichever process runs it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

# Worker processes inherit it, so they need no other channel to the terminal.
_FOLDER = "EMOFRAME_PROGRESS_FOLDER"
_SECONDS_WATCHED, _SECONDS_LOGGED = 0.5, 30.0


@contextmanager
def watching() -> Iterator[Callable[[], list[str]]]:
    """Give a function that returns the latest line of each fit that is running."""

    def lines() -> list[str]:
        found = []
        for file in sorted(Path(folder).glob("*")):
            with suppress(OSError):
                found.append(file.read_text("utf-8"))
        return [line for line in found if line]

    with TemporaryDirectory(prefix="emoframe-", ignore_cleanup_errors=True) as folder:
        os.environ[_FOLDER] = folder
        try:
            yield lines
        finally:
            os.environ.pop(_FOLDER, None)


@contextmanager
def reporting() -> Iterator[Callable[[Callable[[], str]], None]]:
    """Give a function to call often with what makes the current line.

    The line goes to whoever is :func:`watching` or, twice a minute, to standard error.
    """
    folder = os.environ.get(_FOLDER)
    file = Path(folder, str(os.getpid())) if folder else None
    due = monotonic() + (0 if file else _SECONDS_LOGGED)

    def report(line: Callable[[], str]) -> None:
        nonlocal due
        if monotonic() < due:
            return
        due = monotonic() + (_SECONDS_WATCHED if file else _SECONDS_LOGGED)
        with suppress(OSError):
            if file:
                file.write_text(line(), "utf-8")
            else:
                print(line(), file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if file:
            with suppress(OSError):
                file.unlink()
