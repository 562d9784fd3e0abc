"""The manual's examples run, in page order, in an empty folder, and print what it shows."""

import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command

import emoframe
from emoframe.cli import app
from emoframe.study import Study
from emoframe.study.loading import parse_yaml
from tests.manual import BLOCK, PAGES, ROOT, SNIPPET, follow, lines_of, pictures
from tests.test_public_api import PUBLIC

DECIMAL = re.compile(r"<?(-?\d+\.\d+)")


def check_exists(words):
    command = get_command(app)
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    assert not (hasattr(command, "commands") and words and not words[0].startswith("-")), words
    known = {option for parameter in command.params for option in parameter.opts} | {"--help"}
    assert {word for word in words if word.startswith("--")} <= known


def check_same(shown, printed):
    """Words and counts must be equal. Decimals may differ as they do between processors."""
    assert DECIMAL.sub("#", shown).split() == DECIMAL.sub("#", printed).split()
    expected, found = ([float(n) for n in DECIMAL.findall(text)] for text in (shown, printed))
    assert found == pytest.approx(expected, abs=0.02, rel=0.01)


def with_speed(page):
    is_long = page.parent.name in ("tutorials", "papers") or page.name == "gallery.md"
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if is_long else [])


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
@pytest.mark.parametrize("page", [with_speed(page) for page in PAGES])
def test_examples(page, registry, need, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs, content = follow(page), page.read_text("utf-8")
    for language, title, text in BLOCK.findall(content):
        if language == "yaml" and {"paradigm", "pipelines"} <= set(study := parse_yaml(text)):
            # Some studies name components that their page's commands load.
            if "plugin" not in page.name and f"{title} --plugin" not in content:
                Study.from_mapping(study).make_paradigm()
        elif language == "console":
            for program, *words in (shlex.split(line, comments=True) for line in lines_of(text)):
                if program == "emoframe":
                    check_exists(words)
    assert all(pictures(page).values())
    # If this fails for a good reason: python -m docs.scripts.regenerate
    for output in outputs:
        need(output.printed is not None, "no network namespace can be made for LSL")
        check_same(output.shown, output.printed)


@pytest.mark.parametrize("printed", ["lr 0.75 confounded 8", "lr 0.70 above 8", "lr 0.75 above 9"])
def test_output_that_has_changed_is_noticed(printed):
    check_same("lr  0.75\nabove 8", "lr 0.76 above 8")
    with pytest.raises(AssertionError):
        check_same("lr  0.75\nabove 8", printed)


def test_the_gallery_shows_and_runs_every_example():
    gallery = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    scripts = sorted(file.name for file in (ROOT / "examples").glob("*.py"))
    assert sorted(SNIPPET.findall(gallery)) == [f"examples/{name}" for name in scripts]
    assert sorted(re.findall(r"^python (\S+)$", gallery, re.MULTILINE)) == scripts


@pytest.mark.slow
def test_the_manual_builds_whole_and_needs_no_other_host(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    site = {
        file.relative_to(tmp_path).with_suffix("").as_posix(): file.read_text("utf-8")
        for file in tmp_path.rglob("*.html")
    }
    for module, name in PUBLIC:
        assert f'id="{module}.{name}"' in site[f"api/{module}"]
    for entry in emoframe.get_registry().entries():
        assert f'id="{entry.item.name}"' in site[f"components/{entry.kind}"]
    for name, html in site.items():
        assert not re.search(r'<(script|link|img)\b[^>]*(src|href)="(https?:)?//', html), name
        assert not re.search(r":\w+:<code>", html), name


def test_ci_calls_the_readmes_test_command():
    (command,) = re.findall(r"^.*/tox$", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()
