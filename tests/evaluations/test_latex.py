import shutil
import subprocess

import pandas as pd
import pytest

from emoframe.evaluations.results.latex import summary_tex
from emoframe.study import run_study

NAMES = ["my_lr 50% & more", r"[1] \input{x} #$^~ <a|b> --", "*\N{GREEK SMALL LETTER ALPHA} é 中"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = {
        "dataset": {"name": "simulated", "n_subjects": 2, "n_trials": 8, "channels": ["F3", "F4"]},
        "paradigm": "windows",
        "pipelines": [{"name": "bandpower-lr", "label": name} for name in NAMES],
        "evaluation": {"name": "within-subject", "split": "within-trial", "folds": 2},
    }
    run_study(study, out := tmp_path_factory.mktemp("run"))
    return out


@pytest.fixture
def typeset(need, tmp_path):
    """Compile a table in a plain article, and return the text of the PDF."""
    need(shutil.which("pdflatex") and shutil.which("pdftotext"), "no pdflatex or pdftotext")

    def run(table, preamble=""):
        (tmp_path / "summary.tex").write_text(table, "utf-8")
        body = r"\begin{document}\input{summary}\end{document}"
        (tmp_path / "paper.tex").write_text(r"\documentclass{article}" + preamble + body)
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "errors": "replace"}
        log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], input="", **options)
        assert log.returncode == 0, log.stdout
        assert "Overfull" not in log.stdout
        assert "too large" not in log.stdout
        return subprocess.run(["pdftotext", "-layout", "paper.pdf", "-"], **options).stdout

    return run


@pytest.mark.parametrize("preamble", ["", r"\usepackage{booktabs}"])
def test_it_compiles_and_names_stay_text(folder, typeset, preamble):
    text = typeset((folder / "summary.tex").read_text("utf-8"), preamble)
    row = pd.read_csv(folder / "summary.csv").iloc[0]
    assert text.count(f"{row.score:.3f} [{row.low:.3f}, {row.high:.3f}]") == len(NAMES)
    for shown in "lr 50% & more", "[1] \\input{x}", "[U+4E2D]", "Simulated data", "recognising":
        assert shown in text


def test_a_long_summary_goes_on_several_pages(folder, typeset):
    rows = pd.read_csv(folder / "summary.csv").iloc[[0] * 120].reset_index(drop=True)
    names = [f"filter-bank-csp/a_long_name {n}x" for n in range(120)]
    names[0] = "ShrinkageLinearDiscriminantAnalysis 0x"
    text = typeset(
        summary_tex(rows.assign(pipeline=names, part=[f"p{n // 50}" for n in range(120)]))
    )
    assert all(f"{n}x" in text for n in range(120))
