"""MkDocs hooks that write the API reference and the catalogue of components as the site builds."""

import inspect
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from emoframe import Component, Device, get_registry
from emoframe.components import load_target
from emoframe.registry import KINDS
from emoframe.scaffold.parameters import Parameter, description_of, parameters_of

SKLEARN = "https://scikit-learn.org/stable/modules/generated"
API_ROW = re.compile(r"^\| `(.+?)` \| (.+?) \|", re.MULTILINE)
# Docstrings refer to each other in Sphinx's way, which Markdown leaves as :class:<code>Name</code>.
SPHINX_ROLE = re.compile(r":(?:class|func|meth|attr|data|mod):<code>(~?)(.+?)</code>")


def public_names() -> dict[str, list[str]]:
    """Read each module's public names from the tables of api.md."""
    names = defaultdict(list)
    for module, cell in API_ROW.findall((Path(__file__).parents[1] / "api.md").read_text("utf-8")):
        names[module] += re.findall(r"\w+", cell)
    return {module: list(dict.fromkeys(names[module])) for module in sorted(names)}


def on_config(config: MkDocsConfig) -> None:
    """List the generated pages after the two that introduce them."""
    sections = {
        "api.md": [{module: f"api/{module}.md"} for module in public_names()],
        "components.md": [{_plural(kind): f"components/{kind}.md"} for kind in KINDS],
    }

    def expanded(item: Any) -> Any:
        if isinstance(item, dict):
            return {title: expanded(value) for title, value in item.items()}
        if isinstance(item, list):
            return [expanded(value) for value in item]
        return [{"Overview": item}, *sections[item]] if item in sections else item

    config.nav = expanded(config.nav)


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add a page for each public module, and for each kind of component."""
    pages = {f"api/{module}.md": _api(module, names) for module, names in public_names().items()}
    pages |= {f"components/{kind}.md": _catalogue(kind) for kind in KINDS}
    for path, parts in pages.items():
        files.append(File.generated(config, path, content="\n\n".join(parts)))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Link api.md's names to their pages, and list the components' names in components.md."""
    if page.file.src_uri == "api.md":
        return API_ROW.sub(_linked_row, markdown)
    if page.file.src_uri == "components.md":
        for kind in KINDS:
            names = (f"[`{i.name}`](components/{kind}.md#{i.name})" for i, _ in _items(kind))
            markdown += f"\n\n## {_plural(kind)}\n\n{', '.join(names)}"
    return markdown


def on_page_content(html: str, **_: Any) -> str:
    """Turn Sphinx's references into links if they name something public, or else into code."""
    paths = {name: f"{module}.{name}" for module, names in public_names().items() for name in names}

    def link(role: re.Match[str]) -> str:
        is_short, target = role.groups()
        name = target.rpartition(".")[2]
        is_ours = "." not in target or target.startswith("emoframe.")
        code = f"<code>{name if is_short else target}</code>"
        if is_ours and name in paths:
            return f'<autoref identifier="{paths[name]}" optional>{code}</autoref>'
        return code

    return SPHINX_ROLE.sub(link, html)


def _linked_row(row: re.Match[str]) -> str:
    module, page = row[1], f"api/{row[1]}.md"
    names = re.sub(r"`(\w+)`", rf"[`\1`]({page}#{module}.\1)", row[2])
    return f"| [`{module}`]({page}) | {names} |"


def _api(module: str, names: list[str]) -> Iterator[str]:
    yield f"# `{module}`"
    yield inspect.getdoc(import_module(module)) or ""
    for name in names:
        value = getattr(import_module(module), name)
        if getattr(value, "__module__", None) == f"{module}.{name}":
            # It has its module's name, and mkdocstrings would show the module.
            yield f"[](){{#{module}.{name}}}\n\n::: {module}.{name}.{name}"
        else:
            yield f"::: {module}.{name}"


def _plural(kind: str) -> str:
    return "Studies" if kind == "study" else f"{kind.replace('-', ' ').capitalize()}s"


def _items(kind: str) -> list[tuple[Component | Device, str]]:
    return [(entry.item, entry.plugin) for entry in get_registry().entries(kind)]


def _catalogue(kind: str) -> Iterator[str]:
    yield f"# {_plural(kind)}"
    for item, plugin in _items(kind):
        yield f"## `{item.name}` {{#{item.name}}}"
        origin = "" if plugin == "core" else f" From the plugin `{plugin}`."
        yield escape(item.summary, quote=False) + origin
        if isinstance(item, Device):
            rate = f" Its rate is {item.sfreq:g} Hz." if item.sfreq else ""
            yield f"Channels: {', '.join(item.channels) or 'placed by the user'}.{rate}"
        else:
            yield from _component(item, kind)


def _component(component: Component, kind: str) -> Iterator[str]:
    if component.extra:
        yield f"It needs the extra `{component.extra}`."
    # Without `Component.load`, so that the page is whole even if the extra is not installed.
    factory = load_target(component.target, component.name)
    maker = getattr(factory, "func", factory)
    parameters = parameters_of(factory, kind)[0]
    if maker.__module__.startswith("sklearn."):
        # Its docstrings are Sphinx's lists and links, which do not survive in a table's cell.
        path = f"{maker.__module__.partition('._')[0]}.{maker.__name__}"
        link = f"[`{maker.__name__}`]({SKLEARN}/{path}.html)"
        yield f"It is scikit-learn's {link}, with these defaults:"
        yield ", ".join(f"`{parameter.name}: {_spelt(parameter)}`" for parameter in parameters)
        return
    yield description_of(factory).partition("\n\n")[2]
    if parameters:
        yield "\n".join(
            ["| Parameter | Default | Meaning |", "|---|---|---|", *map(_row, parameters)]
        )


def _spelt(parameter: Parameter) -> str:
    """Spell a parameter's default as a study file would."""
    return json.dumps(parameter.default, default=lambda v: getattr(v, "__name__", str(v)))


def _row(parameter: Parameter) -> str:
    if parameter.required or parameter.from_data:
        default = "required" if parameter.required else "from the data"
    else:
        default = f"`{_spelt(parameter)}`"
    meaning = parameter.text
    if parameter.annotation is not inspect.Parameter.empty:
        kind = re.sub(
            r"\b(?:[a-z_]+\.)+(?=[A-Z])", "", inspect.formatannotation(parameter.annotation)
        )
        meaning += f"{'<br>' if meaning else ''}<small>{escape(kind)}</small>".replace("[", "&#91;")
    return f"| `{parameter.name}` | {default} | {meaning.replace('|', '&#124;')} |"
