"""What commands print. Users' text is never read as markup."""

import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

from rich.cells import cell_len
from rich.console import Console

from emoframe.cli.time_left import TimeLeft, in_words

_LONG_SECONDS = 60


def escape_what_cannot_be_shown() -> None:
    """Print a character that the console's encoding lacks as its escape, instead of failing."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def warn(message: str) -> None:
    """Print a warning on standard error."""
    print(f"Warning: {message}", file=sys.stderr)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print aligned columns, a row a line, so that names are never cut and can be searched for."""
    lines = [[_as_shown(str(cell)) for cell in row] for row in (columns, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    head, *body = (
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
        ).rstrip()
        for line in lines
    )
    Console().out(head, style="bold", highlight=False)
    print(*body, sep="\n")


def _as_shown(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def progress_bar(jobs: int = 1) -> Iterator[Callable[[str, int, int], None]]:
    """Show a bar on standard error; in a log, a line a minute while a long stage lasts."""
    from joblib import effective_n_jobs
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn

    from emoframe.cli.training_progress import TrainingProgress

    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    left = TextColumn("{task.fields[left]}")
    columns = text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), left
    estimate, line_due = TimeLeft(effective_n_jobs(jobs or 1)), 0.0
    with TrainingProgress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=None, left="")

        def update(stage: str, done: int, total: int) -> None:
            nonlocal line_due
            seconds = estimate.update(now := monotonic(), done, total) or 0
            words = in_words(seconds) if seconds >= 1 else ""
            bar.update(task, description=stage, completed=done, total=total, left=words)
            if console.is_terminal:
                return
            if stage.startswith("Waiting"):
                print(stage, file=sys.stderr)
            elif seconds > _LONG_SECONDS and (now >= line_due or done == 1):
                print(f"{stage}: {done} of {total}, {words}", file=sys.stderr, flush=True)
                line_due = now + _LONG_SECONDS

        yield update
