import re

import pytest
import yaml
from typer.main import get_command
from typer.testing import CliRunner

from emoframe.cli import app
from emoframe.datasets import Simulated

DATA = {"n_subjects": 2, "n_trials": 6, "duration": 2, "effect": 3, "classes": ["müde", "快乐"]}


def paths(command, *words):
    yield words
    for name, inner in getattr(command, "commands", {}).items():
        yield from paths(inner, *words, name)


def test_help_shows_no_types(cli):
    for words in paths(get_command(app)):
        result = cli(*words, "--help")
        assert (result.exit_code, "--debug" in result.stdout) == (0, True)
        assert not re.search(r"<\S+>|\{\S+\}|bool", result.stdout), words
    assert "run [OPTIONS] STUDY" in cli("run", "--help").stdout


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
def test_what_the_console_cannot_show_is_escaped_there_and_whole_in_files(tmp_path, monkeypatch):
    def run(line):
        result = CliRunner("cp1252").invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    monkeypatch.chdir(tmp_path)
    study = {
        "dataset": {"name": "simulated", **DATA},
        "paradigm": "windows",
        "pipelines": [{"name": "bandpower-lr", "label": "快乐"}],
        "evaluation": "cross-subject",
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    Simulated(**DATA).simulate(1).raw.save("a_raw.fif")
    escaped = r"\u5feb\u4e50"
    for line in "train study.yaml --out a.model", "predict a.model a_raw.fif --out a.csv":
        shown = run(line)
        assert ("müde" in shown, escaped in shown) == (True, True)
    assert "快乐" in (tmp_path / "a.csv").read_text("utf-8")
    lines = run("run study.yaml --out results").splitlines()
    row = next(n for n, line in enumerate(lines) if line.startswith(escaped))
    assert lines[row - 1].index("score") == len(escaped) + 2
