"""The manual's examples run, in page order, in an empty folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from emoframe.cli import app
from emoframe.study import Study
from emoframe.study.loading import parse_yaml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def commands(text):
    lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words and words[0] == "emoframe"]


def check_exists(words):
    command = get_command(app)
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    assert not (hasattr(command, "commands") and words and not words[0].startswith("-")), words
    known = {option for parameter in command.params for option in parameter.opts} | {"--help"}
    assert {word for word in words if word.startswith("--")} <= known


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, registry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(text, "utf-8")
        if language == "yaml" and {"paradigm", "pipelines"} <= set(content := parse_yaml(text)):
            # Some studies name components that their page's commands load.
            if "plugin" not in page.name and f"{title} --plugin" not in page.read_text("utf-8"):
                Study.from_mapping(content).make_paradigm()
        elif language == "python" and not title:
            exec(compile(text, str(page), "exec"), scope)
        elif language == "bash":
            for words in commands(text):
                result = cli(*words)
                assert result.exit_code == 0, f"{words}: {result.stderr}"
        elif language == "console":
            for words in commands(text):
                check_exists(words)


def test_the_manual_builds_with_no_broken_link(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    assert len(list(tmp_path.rglob("index.html"))) == len(PAGES) - 1


def test_ci_calls_the_readmes_test_command():
    (command,) = re.findall(r"^.*/tox$", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()
