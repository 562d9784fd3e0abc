"""What the page does to a run's tables, paths, findings and steps before it shows them."""

import numpy as np
import pandas as pd
import pytest

from emoframe.analysis.report.exhibits import exhibit, in_words
from emoframe.analysis.report.grouping import group_failures, group_findings, group_warnings
from emoframe.analysis.report.paths import path_shortener
from emoframe.datasets import Simulated
from emoframe.evaluations.design.checks import CHECKS
from emoframe.evaluations.results.marks import meaning
from emoframe.scoring.verdicts import FAILED_IN_PART
from emoframe.study import audit_study, run_study


def blocks(**columns):
    return exhibit({"name": "t", "kind": "table"}, pd.DataFrame(columns))["blocks"]


def test_a_mean_shares_its_cell():
    (columns,) = blocks(
        name=["a", "b"],
        score=[0.5, 0.75],
        sd=[0.1, np.nan],
        low=[0.4, 0.7],
        high=[0.6, 0.8],
        f1_mean=[0.1, 0.2],
        auc=[1.0, 1.0],
        f1_sd=[0.01, 0.02],
        verdict=["above-chance", "confounded"],
        marks=["simulated", "simulated; label-follows-time"],
        **{"auc sd": [0.0, 0.0], "auc verdict": ["untestable"] * 2},
    )
    assert {" ".join(column.heading.split()): column.cells for column in columns} == {
        "name": ["a", "b"],
        "score ± sd": ["0.500 ± 0.100", "0.750"],
        "interval": ["0.400 to 0.600", "0.700 to 0.800"],
        "f1 ± sd": ["0.100 ± 0.010", "0.200 ± 0.020"],
        "auc ± sd": ["1.000 ± 0.000"] * 2,
        "verdict": ["above-chance", "confounded"],
    }
    assert (columns[4].lines, columns[5].marks) == ([["untestable"] * 2], ["", "a"])


def test_a_column_with_nothing_to_join_stays():
    (columns,) = blocks(name=["a"], sd=[0.1], x_sd=[0.2], high=[3], y_verdict=["confounded"])
    assert [column.heading for column in columns] == ["name", "sd", "x sd", "high", "y verdict"]


def test_what_never_changes_goes_to_the_caption_but_for_scores_and_verdicts():
    same = {"chance": 0.5, "verdict": "confounded", "note": "", "unit": "trials", "high": 1}
    varied = {name: [0.25, 0.5] for name in ("a", "b", "low")}
    table = pd.DataFrame({"n": [2.0, 3.5], "score": 0.9, **varied, **same})
    shown = exhibit({"name": "t", "kind": "table"}, table)
    assert shown["notes"] == ["In every row: chance 0.500; unit trials."]
    first_row = [column.cells[0] for column in shown["blocks"][0]]
    assert first_row == ["2.0", "0.900", "0.250 to 1.000", "0.250", "0.250", "confounded"]


def test_a_wide_table_continues_below_with_its_row_names():
    found = blocks(name=["a", "b"], **{f"c{n}": [0.1, 0.2] for n in range(30)})
    assert [block[0].heading for block in found] == ["name", "name"]
    assert [c.heading for block in found for c in block[1:]] == [f"c{n}" for n in range(30)]


def test_a_name_becomes_words():
    assert [in_words(name) for name in ("table2", "left-out")] == ["Table 2", "Left out"]


def test_every_confound_is_explained():
    marks = [check.name for check in CHECKS if check.guess]
    assert all(map(meaning, [*marks, "duplicate-recording", FAILED_IN_PART]))
    assert meaning("ica fitted on whole unlabelled recordings").startswith("the step ica was")


def test_what_findings_share_is_said_once():
    def finding(middle, check="copy"):
        return {"check": check, "message": f"It is so. {middle}. Mend it.", "files": []}

    found = [("p", finding("One")), ("q", finding("One")), ("r", finding("Two"))]
    confound, copy = group_findings([*found, ("p", finding("Alone", "time") | {"confounds": True})])
    assert (confound.opening, confound.cases) == ("It is so. Alone. Mend it.", [])
    assert (copy.opening, copy.closing) == ("It is so.", "Mend it.")
    assert copy.cases == [("p, q", "One."), ("r", "Two.")]


def test_warnings_and_failures_that_repeat_are_merged():
    texts = ["Pipeline 'a': Slow.", "Other {0}.", "Pipeline 'b': Slow.", "Pipeline 'c': Odd."]
    texts += [f"Skipped: pooled cannot run on subject {n}: too few." for n in (1, 2)]
    assert group_warnings(texts) == [
        "Pipelines 'a', 'b': Slow.",
        "Other {0}.",
        "Pipeline 'c': Odd.",
        "Skipped: pooled cannot run on subject 1, subject 2: too few.",
    ]
    failures = [{"pipeline": name, "dataset": "d", "message": "No."} for name in "aba"]
    assert [one["pipeline"] for one in group_failures(failures)] == ["a, b"]


def test_paths_outside_the_study_keep_only_their_last_folder(tmp_path):
    inputs = [tmp_path / "study" / "a.edf", *(tmp_path / "deap" / s / "b.edf" for s in "12")]
    info = {"study_folder": str(tmp_path / "study"), "inputs": dict.fromkeys(map(str, inputs), "")}
    info["study"] = {"path": str(tmp_path / "deap"), "label": "a/b"}
    found = path_shortener(info)(info)
    assert list(found["inputs"]) == ["a.edf", "…/deap/1/b.edf", "…/deap/2/b.edf"]
    assert found["study"] == {"path": "…/deap/", "label": "a/b"}


def test_the_page_does_not_tell_where_the_study_lies(manifest, small, tmp_path):
    raws = {f"{s}_raw.fif": small.simulate(s).raw for s in (1, 2)}
    rows = [f"{s}_raw.fif,{s},{label},{4 * n},3" for s in (1, 2) for n, label in enumerate("abba")]
    manifest(raws, "file,subject,label,onset,duration", *rows)
    text = "{dataset: recordings.csv, paradigm: windows, pipelines: [dummy], evaluation: pooled}"
    (tmp_path / "study.yaml").write_text(text)
    run_study(tmp_path / "study.yaml", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert str(tmp_path.parent) not in page
    assert "  1_raw.fif\n" in page


def test_the_methods_name_steps_in_words_and_count_an_epoch_once(study, tmp_path):
    tuned = {"name": "t", "steps": ["bandpower", "pca", "svm"], "search": {"svm__C": [1, 2]}}
    evaluation = {"name": "pooled", "split": "repeated-holdout", "folds": 4, "test_size": 0.5}
    results = run_study(study(pipelines=["dummy", tuned], evaluation=evaluation), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "a baseline that ignores the EEG (“dummy”); and log band power, PCA and a sup" in page
    assert "vector machine, with C tuned (“t”)." in page
    tested = results.predictions.drop_duplicates(["subject", "trial", "onset"])
    assert f"rest on {len(tested)} epochs from {tested['trial'].nunique()} trials" in page


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
def test_the_methods_give_the_threshold_every_test_and_what_failed(manifest, tmp_path):
    raw = Simulated(n_subjects=1, n_trials=8, duration=2, channels=["F3", "F4"]).simulate(1).raw
    raws = {f"{s}_raw.fif": raw.copy().crop(s / 7) for s in range(1, 7)}
    ratings = [1, 6, 2, 7, 7, 3, 6, 1]
    rows = [
        f"{s}_raw.fif,{s},{ratings[n - s]},{2 * n},2,c{n}" for s in range(1, 7) for n in range(8)
    ]
    content = {
        "dataset": str(manifest(raws, "file,subject,valence,onset,duration,stimulus", *rows)),
        "paradigm": {"name": "affect", "neutral": 0.5},
        "pipelines": [
            "bandpower-lr",
            {"name": "big_pca", "steps": ["bandpower", {"name": "pca", "n_components": 99}, "lda"]},
        ],
        "evaluation": {"name": "cross-subject", "metric": "recall"},
    }
    run_study(content, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    for words in (
        "high if above 5 and else as low, leaving out trials rated within 0.5 of that.",
        "The pipeline was log band power",
        "We also tried “big_pca”, which could not be fitted.",
        "We report recall for “low”",
        "tested against chance by a t-test over 6 subjects",
        "The test counts 6 subjects, then 8 stimuli",
        "also had to pass a t-test over 8 stimuli",
    ):
        assert words in page
    assert r"in part, for big\_pca." in (tmp_path / "out" / "summary.tex").read_text("utf-8")


def test_the_methods_take_the_threshold_from_a_known_scale(study, tmp_path, monkeypatch):
    monkeypatch.setattr(Simulated, "rating_scale", (1.0, 8.0))
    run_study(study(paradigm="affect", pipelines=["dummy"]), tmp_path)
    assert "high if above 4.5 " in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("length", "unit", "other"), [(2, "window", "trial"), (4, "trial", "window")]
)
def test_the_audit_names_what_it_shuffled(study, tmp_path, length, unit, other):
    content = study(paradigm={"name": "windows", "length": length}, pipelines=["dummy"])
    summary = audit_study(content, tmp_path, permutations=0).summary().lower()
    assert f"{unit}s shuffled" in summary
    assert f"{other}s shuffled" not in summary
    assert f"{unit}s dealt into folds" in (tmp_path / "report.html").read_text("utf-8")
