"""``emoframe list``."""

import json
from collections.abc import Callable
from typing import Annotated, Any

import typer

from emoframe.cli.terminal import print_table, warn
from emoframe.components import Component
from emoframe.errors import EmoframeError
from emoframe.registry import KINDS, Entry, get_registry

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def list_components(
    kind: Annotated[str | None, typer.Argument(help=f"One of: {', '.join(KINDS)}.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the installed components."""
    registry = get_registry()
    entries = registry.entries(as_kind(kind))
    rows = [describe(entry) for entry in sorted(entries, key=lambda e: list(KINDS).index(e.kind))]
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        columns = ["kind", "name", "plugin", "summary"]
        print_table(columns, [[row[column] for column in columns] for row in rows])
    for plugin in registry.plugins:
        if plugin.error:
            warn(f"The plugin {plugin.name!r} did not load: {plugin.error}")
    if conflicts := list(registry.conflicts()):
        raise EmoframeError(" ".join(conflicts))


def as_kind(text: str | None) -> str | None:
    """Read a kind in any letter case, in the singular or the plural."""
    return text and text.lower().replace("_", "-").replace("studies", "study").removesuffix("s")


def describe(entry: Entry) -> dict[str, Any]:
    """Return what is known of an entry without importing it."""
    item, summary = entry.item, entry.item.summary
    available = not isinstance(item, Component) or item.available
    if isinstance(item, Component) and not available:
        summary += f' (unavailable: pip install "emoframe[{item.extra}]")'
    return {
        "kind": entry.kind,
        "name": item.name,
        "plugin": entry.plugin,
        "summary": summary,
        "available": available,
    }


COMMANDS: dict[str, Callable[..., None]] = {"list": list_components}
