"""Options that several commands take."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

Unit = Annotated[str | None, typer.Option(metavar="V|mV|uV|nV", help="The signal's unit.")]
Channels = Annotated[str | None, typer.Option(metavar="A,B,...", help="The EEG channels' names.")]
_READING = {
    "device": Annotated[str | None, typer.Option(metavar="NAME", help="The headset.")],
    "sfreq": Annotated[float | None, typer.Option(metavar="HZ", help="The rate, if not stated.")],
    "unit": Unit,
    "ch_names": Channels,
}


def reads_recordings(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of ``read_recording``, which it receives as ``**reading``."""

    @wraps(command)
    def wrapper(**options: Any) -> None:
        command(**options | {"ch_names": split_names(options["ch_names"])})

    *own, _ = signature(command).parameters.values()
    for name, kind in _READING.items():
        own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind))
    vars(wrapper)["__signature__"] = Signature(own)
    return wrapper


def split_names(names: str | None) -> list[str] | None:
    """Read a list given as ``A,B,...``."""
    return None if names is None else [name.strip() for name in names.split(",")]
