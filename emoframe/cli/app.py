"""The commands, and the options that all of them take."""

import gc
import inspect
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import emoframe
from emoframe.cli import (
    comparing,
    describing,
    drafting,
    inspection,
    listing,
    live,
    plugins,
    reporting,
    run,
)
from emoframe.cli.terminal import escape_what_cannot_be_shown, warn
from emoframe.errors import EmoframeError

Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="Load a .py file as a plugin.")
]


def _without_types(parameters: list[Any]) -> list[Any]:
    """Keep Typer from showing ``<bool>`` after a flag, and ``<str>`` after an argument."""
    for parameter in parameters:
        if parameter.param_type_name == "argument":
            parameter.metavar = parameter.metavar or parameter.name.upper()
            parameter.display_type_rich = lambda ctx: None
        elif parameter.is_flag:
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _show_version(asked: bool) -> None:
    if asked:
        print(emoframe.__version__)
        raise typer.Exit


@app.callback()
def _before(
    context: typer.Context,
    debug: Debug = False,
    plugin: Plugins = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Benchmark EEG decoders of emotion, stimulus and error, with scores that hold up."""
    escape_what_cannot_be_shown()
    context.obj = {"debug": debug, "plugin": plugin or []}


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Add ``--debug`` and ``--plugin``, and turn a user's mistake into one message and status 2."""

    @wraps(command)
    def wrapper(typer_context: typer.Context, debug: bool, plugin: Any, **options: Any) -> None:
        before = typer_context.obj
        before["plugin"] += plugin or []
        before["debug"] |= debug
        if typer_context.invoked_subcommand:
            return
        try:
            for file in dict.fromkeys(before["plugin"]):
                emoframe.get_registry().register_file(file)
            if "debug" in own:
                options["debug"] = before["debug"]
            with warnings.catch_warnings():
                if not (debug or before["debug"]):
                    once = cache(warn)  # Every part of a study may find the same confound.
                    warnings.showwarning = lambda message, *_, **__: once(str(message))
                command(**options)
        except BrokenPipeError:
            raise
        except (EmoframeError, OSError) as error:
            if before["debug"]:
                raise
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(2) from None

    own = inspect.signature(command).parameters
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *(parameter for name, parameter in own.items() if name != "debug"),
        inspect.Parameter("typer_context", keyword, annotation=typer.Context),
        inspect.Parameter("plugin", keyword, default=None, annotation=Plugins),
        inspect.Parameter("debug", keyword, default=False, annotation=Debug),
    ]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


for _module in (run, drafting, listing, describing, inspection, reporting, comparing, live):
    for _name, _command in _module.COMMANDS.items():
        app.command(_name, cls=_Command)(guarded(_command))

_plugins = typer.Typer(
    cls=_Group, callback=guarded(plugins.list_plugins), invoke_without_command=True
)
for _name, _command in plugins.SUBCOMMANDS.items():
    _plugins.command(_name, cls=_Command)(guarded(_command))
app.add_typer(_plugins, name="plugins")


def main() -> None:
    """Run the command line."""
    # The libraries make a million objects that live to the end. By default the collector searches
    # them again and again while they are imported, and once more at exit: a third of a short run.
    gc.set_threshold(100_000)
    try:
        app(prog_name="emoframe")
    finally:
        gc.freeze()
