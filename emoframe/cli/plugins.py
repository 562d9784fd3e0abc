"""``emoframe plugins``, ``plugins new`` and ``plugins check``."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import typer

from emoframe.cli.listing import AsJson
from emoframe.cli.terminal import print_table, warn
from emoframe.errors import EmoframeError
from emoframe.registry import get_registry


def list_plugins(as_json: AsJson = False) -> None:
    """List the installed plugins, with their versions and load errors; or write or check one."""
    registry = get_registry()
    counts = Counter(entry.plugin for entry in registry.entries())
    if as_json:
        rows = [asdict(p) | {"components": counts[p.name]} for p in registry.plugins]
        print(json.dumps(rows, indent=2))
    else:
        print_table(
            ["plugin", "version", "components", "error"],
            [
                [p.name, p.version or "-", counts[p.name], " ".join((p.error or "").split())]
                for p in registry.plugins
            ],
        )
    for conflict in registry.conflicts():
        warn(conflict)


def new(name: Annotated[str, typer.Argument(help="The package's name, such as my-lab.")]) -> None:
    """Write ./NAME: an installable plugin with an example of each hook, a study and tests."""
    from emoframe.scaffold.plugin import new_plugin

    folder = new_plugin(name)
    print(
        f"Wrote {folder}. Next:\n"
        f"  pip install -e ./{folder}\n"
        f"  emoframe plugins check {name}\n"
        f"  emoframe run {folder / 'study.yaml'} --out results"
    )


def check(
    name: Annotated[str, typer.Argument(help="An installed plugin, or a .py file.")],
    specs: Annotated[
        list[str] | None,
        typer.Option(
            "--with", metavar="ITEM", help="A component's arguments: '{name: deap, path: DIR}'."
        ),
    ] = None,
    samples: Annotated[
        list[str] | None,
        typer.Option("--sample", metavar="DEVICE=FILE", help="A file for a device's reader."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check that a plugin's components keep emoframe's rules. Exits with 1 if one does not."""
    from emoframe.study.loading import parse_yaml
    from emoframe.testing import check_plugin

    files = dict(sample.partition("=")[::2] for sample in samples or [])
    if not all(files.values()):
        raise EmoframeError(f"--sample takes DEVICE=FILE; got {samples}.")
    outcomes = check_plugin(name, specs=[parse_yaml(spec) for spec in specs or []], samples=files)
    counts = Counter(outcome.status for outcome in outcomes)
    if as_json:
        print(json.dumps([asdict(outcome) for outcome in outcomes], indent=2))
    else:
        rows = [list(asdict(outcome).values()) for outcome in outcomes]
        print_table(["kind", "name", "status", "detail"], rows)
        print("\n" + ", ".join(f"{count} {status}" for status, count in counts.items()) + ".")
    if counts["failed"]:
        raise typer.Exit(1)


SUBCOMMANDS: dict[str, Callable[..., None]] = {"new": new, "check": check}
