"""``emoframe show`` and ``emoframe schema``."""

import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from emoframe.cli.listing import AsJson, as_kind, describe
from emoframe.cli.terminal import print_table
from emoframe.components import Device
from emoframe.errors import unknown
from emoframe.registry import Entry, get_registry
from emoframe.scaffold.parameters import Parameter, description_of, parameters_of


def show(
    name: Annotated[str, typer.Argument(help="A name from `emoframe list`.")],
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Only the component of this kind.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show a component's parameters and their defaults."""
    entries = get_registry().entries(as_kind(kind))
    found = [_details(entry) for entry in entries if entry.item.name == name]
    if not found:
        raise unknown("component", name, (entry.item.name for entry in entries))
    if as_json:
        print(json.dumps(found, indent=2, default=repr))
        return
    for index, details in enumerate(found):
        if index:
            print()
        print("{name} ({kind}, from {plugin}): {summary}".format(**details))
        if details["kind"] == "device":
            print(f"channels: {' '.join(details['channels']) or 'movable'}")
            print(f"sfreq: {details['sfreq']}\nreader: {details['reader']}")
        elif details["available"]:
            print(f"\n{details['description']}\n" if details["description"] else "")
            rows = [[p["name"], _default(p), p["type"], p["text"]] for p in details["parameters"]]
            if rows:
                print_table(["parameter", "default", "type", "meaning"], rows)
            else:
                print("It has no parameters.")


def schema(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it here.")] = None,
) -> None:
    """Print the study file's JSON Schema, for editors, with the installed components."""
    from emoframe.scaffold.json_schema import study_schema

    text = json.dumps(study_schema(), indent=2)
    if out is None:
        print(text)
    else:
        out.write_text(text + "\n", "utf-8")


def _details(entry: Entry) -> dict[str, Any]:
    item, details = entry.item, describe(entry)
    if isinstance(item, Device):
        reader = getattr(item.reader, "__qualname__", item.reader)
        return details | {"channels": list(item.channels), "sfreq": item.sfreq, "reader": reader}
    if not item.available:
        return details
    parameters = [_parameter(one) for one in parameters_of(item.load(), entry.kind)[0]]
    return details | {"description": description_of(item.load()), "parameters": parameters}


def _parameter(parameter: Parameter) -> dict[str, Any]:
    empty = inspect.Parameter.empty
    kind = "" if parameter.annotation is empty else inspect.formatannotation(parameter.annotation)
    return {
        "name": parameter.name,
        "default": None if parameter.default is empty else parameter.default,
        "required": parameter.required,
        "from_data": parameter.from_data,
        "type": re.sub(r"\b(?:[a-z_]+\.)+(?=[A-Z])", "", kind),
        "text": parameter.text,
    }


def _default(parameter: dict[str, Any]) -> str:
    """Spell a default as a study file would."""
    if parameter["required"] or parameter["from_data"]:
        return "(required)" if parameter["required"] else "(from the data)"
    default = parameter["default"]
    return json.dumps(default, default=lambda value: getattr(value, "__name__", str(value)))


COMMANDS: dict[str, Callable[..., None]] = {"show": show, "schema": schema}
