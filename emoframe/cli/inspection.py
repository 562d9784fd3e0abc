"""``emoframe inspect``."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from emoframe.cli.options import split_names
from emoframe.cli.terminal import print_table, warn


def inspect_file(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    device: Annotated[str | None, typer.Option(help="The device that recorded it.")] = None,
    sfreq: Annotated[float | None, typer.Option(help="Its rate in Hz, if it states none.")] = None,
    unit: Annotated[str | None, typer.Option(help="V, mV, uV or nV, if it states none.")] = None,
    ch_names: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Names for its EEG channels, in order.")
    ] = None,
) -> None:
    """Show what a recording holds, and what looks wrong with it."""
    from emoframe.io import inspect_recording

    names = split_names(ch_names)
    summary = inspect_recording(file, device=device, sfreq=sfreq, unit=unit, ch_names=names)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        others = [f"{name} ({kind})" for name, kind in summary["other_channels"].items()]
        print_table(
            ["file", summary["file"]],
            [
                ["format", summary["format"]],
                ["device", summary["device"] or "unknown"],
                ["rate", f"{summary['sfreq']:g} Hz"],
                ["duration", f"{summary['duration']:g} s"],
                ["EEG channels", len(summary["channels"])],
                ["other channels", ", ".join(others) or "none"],
                ["markers", sum(summary["events"].values()) or "none"],
            ],
        )
        print()
        spreads = summary["std_uv"].items()
        print_table(
            ["channel", "SD (microvolts)"],
            [[name, "no samples" if std is None else f"{std:.5g}"] for name, std in spreads],
        )
        if events := summary["events"]:
            print()
            print_table(["marker", "count"], [[_shown(name), n] for name, n in events.items()])
    for message in summary["warnings"]:
        warn(message)


def _shown(name: str) -> str:
    """Keep a marker on one line, and its control characters from the terminal."""
    text = name if name.isprintable() else repr(name)
    return text if len(text) <= 60 else f"{text[:57]}..."


COMMANDS: dict[str, Callable[..., None]] = {"inspect": inspect_file}
