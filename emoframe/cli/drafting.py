"""``emoframe init``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from emoframe.cli.options import split_names
from emoframe.cli.terminal import progress_bar, warn


def init(
    folder: Annotated[Path, typer.Argument(help="A folder of recordings, at any depth.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; by default, the folder.")
    ] = None,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The headset.")] = None,
    sfreq: Annotated[
        float | None, typer.Option(metavar="HZ", help="The rate, if the files do not state it.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="V, mV, uV or nV, likewise.")] = None,
    ch_names: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Names for the EEG channels, in order.")
    ] = None,
) -> None:
    """Draft a manifest and a commented study file from a folder of recordings."""
    with progress_bar() as progress:
        from emoframe.scaffold.draft import draft_study

        names = split_names(ch_names)
        options = {"device": device, "sfreq": sfreq, "unit": unit, "ch_names": names}
        draft = draft_study(folder, out, progress=progress, **options)
    for cause in draft.left_out:
        warn(f"Left out: {cause}")
    written = " and ".join(str(file) for file in (draft.manifest, draft.study) if file)
    print(*draft.notes, f"Wrote {written}. Check the guesses, then:", sep="\n")
    print(f'  emoframe run "{draft.study}" --out results')


COMMANDS: dict[str, Callable[..., None]] = {"init": init}
