import html
import json
import os
import re
import shutil
import subprocess
from contextlib import closing
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure

from emoframe.analysis import write_report
from emoframe.analysis.report import html as page
from emoframe.analysis.report.comparison import comparisons
from emoframe.analysis.report.headline import verdict
from emoframe.datasets import Simulated
from emoframe.engine.store import ResultStore
from emoframe.errors import EmoframeError
from emoframe.evaluations import CrossSubjectEvaluation, Runtime
from emoframe.paradigms import Windows
from emoframe.study import PaperStudy, Workspace, audit_study, run_study

MARKUP = '<img src=x onerror="document.title=1">'
FAILING = {"name": "many", "steps": ["bandpower", {"name": "knn", "n_neighbors": 9999}]}


def text_of(folder):
    source = (folder / "report.html").read_text("utf-8").partition("</style>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", source)).split())


@dataclass(kw_only=True)
class Paper(PaperStudy):
    """Two parts and three exhibits, with markup and formulas wherever a user has a say."""

    def simulation(self):
        classes = [MARKUP, "=1+1", "a\x07&b"]
        return {
            "name": "simulated",
            "n_subjects": 2,
            "n_trials": 12,
            "classes": classes,
            "code": MARKUP,
        }

    def run(self, workspace):
        pipelines = [{"name": "bandpower-lr", "label": f"{MARKUP}/.."}, "dummy"]
        workspace.evaluate(MARKUP, self.part("windows", pipelines, "cross-subject"))
        workspace.evaluate("second", self.part("windows", ["dummy"], "pooled"))
        table = pd.DataFrame({MARKUP: ["=2+2", None], 1: [0.12345, 2e-5], "lists": [[1], [2]]})
        workspace.add_table("odd", table, MARKUP)
        workspace.add_table(
            "long", pd.DataFrame({"n": range(1000)}), "A long table.", title=f"Table 2. {MARKUP}"
        )
        figure = Figure(figsize=(9, 2))
        figure.subplots().plot([0, 1])
        workspace.add_figure("line", figure, MARKUP)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    audit_study(Paper(), folder, permutations=1)
    return folder


def test_the_demo_leads_with_its_verdict(cli, tmp_path):
    assert cli("demo", "--out", tmp_path).exit_code == 0
    scores = pd.read_csv(tmp_path / "results.csv").groupby("pipeline")["score"].mean()
    (best, score), (second, _), *_ = scores.sort_values(ascending=False).items()
    text = text_of(tmp_path)
    opening = re.search(
        f"Simulated data {best} did best, with balanced accuracy (.+?) ", text[:150]
    )
    assert float(opening[1]) == pytest.approx(score, abs=0.001)
    assert "over 8 subjects. It is distinguishable from chance (0.50; p < 0.001)" in text[:250]
    assert f"from the runner-up, {second}" in text[:350]
    for words in "Trial level", "Paired tests", "ROC curves", "windows of 2 s every 1 s", "numpy":
        assert words in text
    assert not re.search(
        r'(src|href)="(?!#|data:)|<script|url\(', (tmp_path / "report.html").read_text()
    )
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == 4 + 2 * len(scores)
    assert all("Simulated data" in ElementTree.parse(f).getroot().itertext() for f in figures)


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        ({"effect": 0, "n_subjects": 7}, {}, "bandpower-lr is not above chance."),
        (
            {"effect": 3, "n_subjects": 1, "n_trials": 30},
            {"evaluation": "within-subject"},
            "over 30 trials); a test over trials speaks only of this subject.",
        ),
        ({"n_trials": 2, "n_subjects": 2}, {}, "too few trials or subjects to tell"),
        (
            {"effect": 3},
            {"pipelines": ["bandpower-lr", {"name": "bandpower-lr", "label": "twin"}]},
            ", but not from the runner-up, twin",
        ),
        (
            {"effect": 3},
            {"evaluation": {"name": "pooled", "metric": "f1"}},
            "F1 1.000 over 3 subjects. It is dist",
        ),
        ({"effect": 3}, {"evaluation": {"name": "pooled", "metric": "roc_auc"}}, "reached AUC"),
    ],
)
def test_the_verdict_claims_what_the_data_allows(study, tmp_path, data, keys, words):
    run_study(study(data, **keys), tmp_path)
    assert words in text_of(tmp_path)[:400]
    assert "nan" not in (tmp_path / "report.html").read_text().replace("rovenance", "")


def test_marks_and_dropped_epochs_are_shown(study, tmp_path):
    evaluation = {"name": "within-subject", "split": "within-trial", "folds": 2, "calibration": 9}
    pipelines = ["dummy", "bandpower-standardised-lr"]
    results = run_study(
        study({"duration": 8}, evaluation=evaluation, pipelines=pipelines), tmp_path
    )
    top, _, rest = text_of(tmp_path).partition("Audit")
    assert "weaker split: within-trial" in top
    assert "bandpower-standardised-lr: calibrated on the first 9 s" in top
    assert f"training epoch overlaps a test epoch {results.info['purged']} " in rest
    assert "trains and tests on the same trials" in rest
    assert "so recognising the trial could explain a score above chance" in top
    assert "A step was fitted to the first 9 s of each test subject's EEG" in top
    tested = results.predictions.query("pipeline == 'dummy'")
    made = sum(results.info["datasets"]["simulated"]["epochs"].values())
    assert f"The scores rest on {len(tested)} epochs from" in rest
    assert f"A further {made - len(tested)} did not enter" in rest


@pytest.mark.parametrize(
    ("pipelines", "words"), [([FAILING], "No pipeline gave"), ([FAILING, "dummy"], "dummy is not")]
)
def test_failed_pipelines_are_named(study, tmp_path, pipelines, words):
    run_study(study(pipelines=pipelines), tmp_path)
    text = text_of(tmp_path)
    assert words in text[:200]
    assert "many failed on simulated: ValueError" in text


def test_a_pipeline_that_failed_for_some_subjects_cannot_win(study):
    results = run_study(study({"effect": 3}, pipelines=["bandpower-lr", "dummy"]))
    tables = {
        name: getattr(results, name).query("pipeline == 'dummy' or subject > 1")
        for name in ("scores", "predictions")
    }
    (comparison,) = comparisons(replace(results, **tables))
    assert verdict(comparison)[0] == "dummy is not above chance."
    assert "failed in part" in page.draw(replace(results, **tables), None, {})["report.html"]


def test_many_classes_keep_the_page_small(study, tmp_path):
    data = {"classes": [f"class {n}" for n in range(30)], "n_trials": 60, "duration": 2}
    run_study(study(data), tmp_path)
    assert "chance (0.03; " in text_of(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 100_000


def test_each_dataset_gets_its_own_section(study, tmp_path):
    small = study()["dataset"]
    other = small | {"code": "other", "classes": ["x", "y", "z"], "seed": 1}
    run_study(study(dataset=None, datasets=[small, other]), tmp_path)
    assert "chance (0.50; " in text_of(tmp_path)
    assert "chance (0.33; " in text_of(tmp_path)


def test_an_evaluation_run_from_python_can_be_reported(tmp_path):
    dataset = Simulated(n_subjects=2, n_trials=8)
    CrossSubjectEvaluation(Windows(), dataset, out=tmp_path).process(["dummy"])
    assert "dummy is not above chance" in write_report(tmp_path).read_text()


def test_the_page_is_drawn_only_when_it_would_change(study, tmp_path, monkeypatch):
    drawn, draw = [], page.draw
    monkeypatch.setattr(page, "draw", lambda *args: drawn.append(1) or draw(*args))
    both = study(pipelines=["bandpower-lr", "dummy"])
    run_study(both, tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    run_study(both, tmp_path)
    assert len(drawn) == 1
    (tmp_path / "report.html").write_text("cut short")
    run_study(both, tmp_path)
    assert (tmp_path / "report.html").read_bytes() == first
    (tmp_path / "figures" / "mine.svg").touch()
    run_study(study(), tmp_path)
    assert len(drawn) == 3
    assert not list(tmp_path.glob("figures/*dummy*"))
    assert (tmp_path / "figures" / "mine.svg").exists()


def test_a_folder_without_a_run_is_refused(cli, tmp_path):
    result = cli("report", tmp_path / "nothing")
    assert (result.exit_code, "no finished run" in result.stderr) == (2, True)
    assert not (tmp_path / "nothing").exists()


def test_a_newer_audit_is_refused(tmp_path):
    with closing(ResultStore(tmp_path)) as store:
        store.put({"audit": {"format_version": 99}})
    with pytest.raises(EmoframeError, match="format 99"):
        write_report(tmp_path)


def test_exhibits_come_from_the_store(paper, tmp_path, cli):
    shutil.copy(paper / "results.sqlite", tmp_path)
    assert cli("report", tmp_path).exit_code == 0
    assert (tmp_path / "report.html").read_bytes() == (paper / "report.html").read_bytes()
    text = text_of(tmp_path)
    assert "=2+2 0.123 [1] \N{EN DASH} 2e-05 [2]" in text
    assert "Shown: 200 of 1000 rows" in text
    assert "figures Odd " in text
    assert f"Table 2. {MARKUP} " in text
    assert text.count("Mean spectrum at") == 1


@pytest.mark.parametrize("name", ["../up", "", "twice"])
def test_an_exhibits_name_must_do_as_a_files(name):
    with Runtime() as runtime:
        workspace = Workspace(runtime)
        workspace.add_table("Twice", pd.DataFrame({"a": [1]}), "")
        with pytest.raises(EmoframeError, match=repr(name)):
            workspace.add_table(name, pd.DataFrame({"a": [1]}), "")


def test_users_text_stays_text_in_files(paper):
    for file in paper.glob("figures/*.svg"):
        tags = {element.tag.rpartition("}")[2] for element in ElementTree.parse(file).iter()}
        assert "img" not in tags
    for file in paper.rglob("*.csv"):
        cells = pd.read_csv(file, dtype=str, header=None).stack().dropna()
        assert not cells.str.startswith("=").any()
    assert "'=1+1" in (paper / "predictions.csv").read_text()


PROBE = """<body><script>
const seen = [];
function look(frame) {
  const page = frame.contentDocument;
  page.querySelectorAll("details").forEach(details => details.open = true);
  seen.push({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    heading: page.querySelector("h1").innerText,
    images: [...page.images].map(image => image.naturalWidth > 0),
    drawn: [...page.querySelectorAll("svg")].map(svg => svg.getBBox().width > 100),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
  });
  document.title = JSON.stringify(seen);
}
</script>
<iframe src="report.html" width="1280" onload="look(this)"></iframe>
<iframe src="report.html" width="360" onload="look(this)"></iframe>
"""


def test_in_a_browser_wide_and_narrow(paper, tmp_path, need):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    need(browser, "Chromium is not on the PATH")
    shutil.copy(paper / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = [browser, "--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    command += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command += ["--dump-dom", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    wide, narrow = json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1]))
    assert wide == narrow
    assert wide["heading"] == f"In “{MARKUP}”: No pipeline is above chance."
    assert (wide["overflow"], wide["fetched"], wide["images"]) == (0, 0, [True])
    assert wide["drawn"] == [True] * 14
