"""``emoframe report`` and ``emoframe audit``."""

import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from shutil import get_terminal_size
from typing import Annotated

import typer

from emoframe.cli.run import (
    Jobs,
    Out,
    Scheduler,
    Settings,
    StudyArgument,
    exit_on_failures,
    parse_settings,
)
from emoframe.cli.startup import import_moabb
from emoframe.cli.terminal import progress_bar

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")]
Permutations = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Permutations of the labels, or 0. By default, as many as settle the test.",
    ),
]


def report(folder: Folder) -> None:
    """Write a run's report.html again."""
    import_moabb()
    from emoframe.analysis import write_report

    print(f"The report is {write_report(folder)}")


def audit(
    study: StudyArgument,
    out: Out,
    permutations: Permutations = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    settings: Settings = None,
) -> None:
    """Find out whether to believe a study's scores."""
    with progress_bar(jobs) as progress:
        import_moabb()
        from emoframe.study.auditing import audit_study

        found = audit_study(
            study,
            out,
            permutations=permutations,
            params=parse_settings(settings),
            n_jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    # In a file or a pipe a paragraph stays one line, so that it can be searched for.
    width = min(get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    for line in found.summary().splitlines():
        print(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))
    print(f"\nThe audit is in {out / 'audit.json'} and {out / 'report.html'}")
    exit_on_failures(found.failures)


COMMANDS: dict[str, Callable[..., None]] = {"report": report, "audit": audit}
