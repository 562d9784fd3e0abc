"""Options that several commands take."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from emoframe.errors import EmoframeError


def _text(metavar: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=text)]


Unit = Annotated[str | None, typer.Option(metavar="V|mV|uV|nV", help="The signal's unit.")]
Channels = Annotated[str | None, typer.Option(metavar="A,B,...", help="The EEG channels' names.")]
_READING = {
    "device": _text("NAME", "The headset."),
    "sfreq": Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The sampling rate, if the file does not state it."),
    ],
    "unit": Unit,
    "ch_names": Channels,
    "columns": _text("A,B,...", "A table's columns: channels, time, counter, marker, label or -."),
    "variable": _text("NAME", "The signal's array, in a .mat or .npz file."),
    "axes": _text("A,B,...", "An array's axes in order: epochs, channels, times."),
    "labels": _text("NAME", "The variable or .npy file that labels an array's epochs."),
    "tmin": Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time at which an array's epochs start."),
    ],
}


def reads_recordings(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of ``read_recording``, which it receives as ``**reading``."""

    @wraps(command)
    def wrapper(**options: Any) -> None:
        lists = {name: split_names(options[name]) for name in ("ch_names", "columns", "axes")}
        command(**options | lists)

    *own, _ = signature(command).parameters.values()
    for name, kind in _READING.items():
        own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    vars(wrapper)["__signature__"] = Signature(own)
    return wrapper


def check_output(out: Path, *inputs: Path) -> None:
    """Refuse an ``--out`` file that is a folder, or one of the inputs."""
    if out.is_dir():
        raise EmoframeError(f"--out names a file to write, but {out} is a folder.")
    if any(out.resolve() == path.resolve() for path in inputs):
        raise EmoframeError(f"--out would overwrite the input {out}.")


def split_names(names: str | None) -> list[str] | None:
    """Read a list given as ``A,B,...``."""
    return None if names is None else [name.strip() for name in names.split(",")]
