"""Follow a page of the manual as a reader would, in the working folder.

- A fenced block with a title is saved as a file of that name.
- A ``python`` block with no title runs, in one namespace for the page.
- In a ``bash`` block, ``emoframe``, ``python FILE``, ``cat`` and ``head`` run.
- A block with the title ``Output`` shows what the last block that ran printed.

A command must succeed, unless the output under it starts with ``Error:``. The picture
``images/PAGE/PATH`` is the file ``PATH`` that the page's code leaves; a PNG may also show the
HTML or LaTeX file of that name. ``docs/scripts/regenerate.py`` rewrites outputs and pictures.
"""

import io
import re
import runpy
import shlex
import subprocess
import sys
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import emoframe
from emoframe.cli import app
from tests.online.test_lsl import namespace

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
SNIPPET = re.compile(r'^--8<-- "(.+)"\n', re.MULTILINE)
AN_ERROR = '```text title="Output"\nError:'


@dataclass
class Output:
    """A block of output: where its text lies in the page, that text, and what was printed."""

    span: tuple[int, int]
    shown: str
    printed: str | None  # None if it takes LSL, and no network namespace can be made.


def follow(page):
    """Run a page's blocks in order, and return its outputs."""
    outputs, printed, scope, players = [], "", {"__name__": "__main__"}, []
    for block in BLOCK.finditer(page.read_text("utf-8")):
        language, title, text = block.groups()
        text = SNIPPET.sub(lambda found: (ROOT / found[1]).read_text("utf-8"), text)
        if title == "Output":
            outputs.append(Output(block.span(3), text, printed))
        elif title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            with _capturing() as captured:
                exec(compile(text, str(page), "exec"), scope)
            printed = captured.getvalue()
        elif language == "bash":
            may_fail = block.string[block.end() :].lstrip().startswith(AN_ERROR)
            texts = [_run(line, players, may_fail) for line in lines_of(text)]
            printed = None if None in texts else "".join(texts)
    return outputs


def lines_of(block):
    """List a shell block's commands."""
    lines = block.replace("\\\n", " ").splitlines()
    return [line for line in lines if shlex.split(line, comments=True)]


def pictures(page):
    """Map each of a followed page's pictures to the file that it shows, or to None."""
    folder, found = ROOT / "docs" / "images" / page.stem, {}
    for name in re.findall(rf"images/{page.stem}/([^)\s]+)\)", page.read_text("utf-8")):
        sources = [Path(name), Path(name).with_suffix(".html"), Path(name).with_suffix(".tex")]
        found[folder / name] = next(filter(Path.is_file, sources), None)
    return found


def _run(line, players, may_fail):
    program, *words = shlex.split(line, comments=True)
    if program in ("cat", "head"):
        return subprocess.check_output([program, *words], encoding="utf-8")
    if program == "python" and Path(words[0]).is_file():
        with _capturing() as captured:
            runpy.run_path(words[0], run_name="__main__")
        return captured.getvalue()
    if program != "emoframe":
        return ""
    if words[0] == "replay":
        players.append(words)
        return ""
    if words[0] == "stream":
        return _stream(players.pop(), words)
    _forget_plugin_files()
    with _capturing() as captured, redirect_stderr(captured):
        status = app(words, prog_name="emoframe", standalone_mode=False)
    _forget_plugin_files()
    assert may_fail or not status, f"{line}: {captured.getvalue()}"
    return captured.getvalue()


def _stream(replay, stream):
    """Run both ends of a stream where LSL's multicasts reach nothing but loopback."""
    if (isolated := namespace()) is None:
        return None
    replay, stream = (shlex.join([sys.executable, "-m", "emoframe", *w]) for w in (replay, stream))
    script = f"{replay} >/dev/null 2>&1 & {stream} 2>&1; status=$?; kill $!; exit $status"
    return subprocess.check_output([*isolated, "sh", "-c", script], encoding="utf-8", timeout=300)


def _forget_plugin_files():
    """Share no plugin file between commands, as separate processes would not."""
    registry = emoframe.get_registry()
    for plugin in registry.plugins:
        if plugin.version is None:
            registry.unregister(plugin.name)


@contextmanager
def _capturing():
    """Gather what is printed, with emoframe's warnings in their places."""
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()) as captured:
        warnings.simplefilter("default", emoframe.EmoframeWarning)
        warnings.showwarning = lambda message, kind, *_, **__: print(f"{kind.__name__}: {message}")
        yield captured
