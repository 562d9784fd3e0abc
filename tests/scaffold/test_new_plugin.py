"""A generated plugin's life, in an environment of its own that sees this one's packages."""

import json
import os
import site
import subprocess
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from emoframe.registry import KINDS


@pytest.fixture
def python(tmp_path):
    """Run a module in a new virtual environment, and return what it prints."""
    home = tmp_path / "venv"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    lines = [f"import site; site.addsitedir({outer!r})\n" for outer in site.getsitepackages()]
    Path(paths["purelib"], "outer.pth").write_text("".join(lines))

    def run(*args, cwd=tmp_path):
        command = [Path(paths["scripts"], "python"), "-m", *args]
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run.packages = Path(paths["purelib"])
    return run


@pytest.mark.slow
def test_from_new_to_uninstalled(cli, python, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("plugins", "new", "my-lab").exit_code == 0
    assert "pip install -e ./my-lab" in cli("plugins", "check", "my-lab").stderr
    python("pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "./my-lab")
    assert (python.packages / "emoframe_my_lab").is_dir()

    # A neighbour that fails on import stops nothing.
    (broken := python.packages / "broken-2.0.dist-info").mkdir()
    (broken / "METADATA").write_text("Name: broken\nVersion: 2.0\n")
    (broken / "entry_points.txt").write_text("[emoframe]\nbroken = emoframe_broken\n")
    (python.packages / "emoframe_broken.py").write_text("raise RuntimeError('no licence')")
    plugins = {row["name"]: row for row in json.loads(python("emoframe", "plugins", "--json"))}
    assert plugins["my-lab"] == {
        "name": "my-lab",
        "version": "0.1.0",
        "error": None,
        "components": 9,
    }
    assert plugins["broken"]["error"] == "RuntimeError: no licence"

    def kinds():
        rows = json.loads(python("emoframe", "list", "--json"))
        return [row["kind"] for row in rows if row["plugin"] == "my-lab"]

    assert kinds() == list(KINDS)
    assert python("emoframe", "plugins", "check", "my-lab").endswith("\n10 passed.\n")
    assert "3 passed" in python("pytest", "-p", "no:cacheprovider", "my-lab/tests")
    python("emoframe", "run", "my-lab-study", "--out", "results", "--jobs", "2")
    scores = pd.read_csv("results/results.csv").groupby("pipeline")["score"]
    assert scores.size().to_dict() == {"bandpower-lr": 4, "dummy": 4, "my-lab-pipeline": 4}
    assert scores.mean()["my-lab-pipeline"] > 0.7
    python("pip", "uninstall", "--yes", "my-lab")
    assert kinds() == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../up", "cannot name a package"),
        ("2fast", "cannot name a package"),
        ("a b", "cannot name a package"),
        ("NumPy", "is installed"),
        ("corpora", "is installed"),
        ("emoframe-corpora", "is installed"),
        ("taken", "exists already"),
    ],
)
def test_names_that_would_do_harm_are_refused(cli, tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "README.md").write_text("mine")
    result = cli("plugins", "new", name)
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "README.md"]
