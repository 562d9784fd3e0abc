"""docs/api.md is the public API, and the bundled plugins need nothing else."""

import ast
import re
import zipfile
from importlib import import_module
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]
ROWS = re.findall(r"^\| `(.+?)` \| (.+?) \|", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
PUBLIC = {(module, name) for module, names in ROWS for name in re.findall(r"\w+", names)}


def test_what_is_listed_exists_and_what_is_exported_is_listed():
    assert all(
        getattr(import_module(module), name).__doc__ for module, name in PUBLIC if name[0].islower()
    )
    for module in {module for module, _ in PUBLIC}:
        listed = {name for owner, name in PUBLIC if owner == module}
        assert all(hasattr(import_module(module), name) for name in listed)
        assert set(getattr(import_module(module), "__all__", listed)) == listed


def test_plugins_import_only_the_public_api():
    imported = {
        (node.module, alias.name)
        for file in (ROOT / "plugins").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "emoframe"
        for alias in node.names
    }
    assert len(imported) > 20
    assert imported - PUBLIC == set()


def test_the_wheel_holds_every_file_of_the_core_and_the_plugins(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {
        file.relative_to(package.parent).as_posix()
        for package in [ROOT / "emoframe", *(ROOT / "plugins").iterdir()]
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
