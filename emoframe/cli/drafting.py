"""``emoframe init``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from emoframe.cli.options import reads_recordings
from emoframe.cli.terminal import progress_bar, warn


@reads_recordings
def init(
    folder: Annotated[Path, typer.Argument(help="A folder of recordings, at any depth.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default, the folder.")
    ] = None,
    **reading: Any,
) -> None:
    """Draft a manifest and a commented study file from a folder of recordings."""
    with progress_bar() as progress:
        from emoframe.scaffold.draft import draft_study

        draft = draft_study(folder, out, progress=progress, **reading)
    for cause in draft.left_out:
        warn(f"Left out: {cause}")
    written = " and ".join(str(file) for file in (draft.manifest, draft.study) if file)
    print(*draft.notes, f"Wrote {written}. Check the guesses, then:", sep="\n")
    print(f'  emoframe run "{draft.study}" --out results')


COMMANDS: dict[str, Callable[..., None]] = {"init": init}
