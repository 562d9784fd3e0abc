"""Write a new plugin package from the templates."""

import re
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from string import Template

import emoframe
from emoframe.errors import EmoframeError

_TEMPLATES = Path(__file__).with_name("template")


def new_plugin(name: str, parent: str | Path = ".") -> Path:
    """Write ``parent/name``, an installable package with an example of each hook, and return it."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 40:
        raise EmoframeError(
            f"{name!r} cannot name a package. Use up to 40 letters, digits, - and _, as in my-lab."
        )
    folder = Path(parent) / name
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise EmoframeError(f"{folder} exists already. Choose another name, or move it.")
    package = "emoframe_" + _normal(name).removeprefix("emoframe-").replace("-", "_")
    _check_free(name, package)
    values = {"name": name, "package": package, "version": emoframe.__version__}
    for template in sorted(_TEMPLATES.rglob("*.tmpl")):
        place = template.relative_to(_TEMPLATES).with_suffix("").as_posix()
        file = folder / place.replace("NAME", name).replace("package/", f"{package}/", 1)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(Template(template.read_text("utf-8")).substitute(values), "utf-8")
    return folder


def _check_free(name: str, package: str) -> None:
    """Refuse a name under which pip would replace something that is installed."""
    packages = (distribution.name or "" for distribution in distributions())
    plugins = (plugin.name for plugin in emoframe.get_registry().plugins)
    if _normal(name) in map(_normal, [*packages, *plugins]) or find_spec(package):
        raise EmoframeError(
            f"A package or plugin called {name!r} is installed. Choose another name."
        )


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name.lower())
