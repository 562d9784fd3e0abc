"""``emoframe inspect``."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from emoframe.cli.options import reads_recordings
from emoframe.cli.terminal import print_table, warn


@reads_recordings
def inspect_file(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **reading: Any,
) -> None:
    """Show what a recording holds, and what looks wrong with it."""
    from emoframe.io import inspect_recording

    summary = inspect_recording(file, **reading)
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
        rows = [[name, "no samples" if std is None else f"{std:.5g}"] for name, std in spreads]
        print_table(["channel", "SD (microvolts)"], rows)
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
