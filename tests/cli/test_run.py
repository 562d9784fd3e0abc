import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from emoframe.engine import units

STUDY = {
    "dataset": {"name": "simulated", "n_subjects": 2, "n_trials": 10, "duration": 3},
    "paradigm": {"name": "windows", "length": 1},
    "pipelines": ["bandpower-lr"],
    "evaluation": "within-subject",
}
PLUGIN = """
import os, signal
from sklearn.naive_bayes import GaussianNB
import emoframe

class Mortal(GaussianNB):
    fits = 0

    def fit(self, X, y):
        type(self).fits += 1
        if str(self.fits) == os.environ.get("DIE_AT_FIT"):
            os.kill(os.getpid(), signal.SIGKILL)
        return super().fit(X, y)

@emoframe.hookimpl
def emoframe_classifiers():
    return [emoframe.Component("mortal", Mortal)]
"""


@pytest.fixture
def study(tmp_path):
    def write(**changes):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY | changes))
        return tmp_path / "study.yaml"

    return write


def start(*args, **env):
    command = [sys.executable, "-m", "emoframe", *map(str, args)]
    return subprocess.Popen(command, env=os.environ | env, stdout=subprocess.DEVNULL)


def fits(folder):
    return json.loads((folder / "run.json").read_text())["fits"]


def test_the_demo_leaves_marked_tables_and_shows_chance(cli, tmp_path):
    result = cli("demo", "--out", tmp_path)
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("chance", "simulated", "bandpower-lr"))
    scores, predictions = (pd.read_csv(tmp_path / f"{n}.csv") for n in ("results", "predictions"))
    moabb = "score time samples subject session channels n_sessions dataset pipeline"
    ours = "metric evaluation accuracy balanced_accuracy roc_auc precision recall specificity f1"
    assert {*moabb.split(), *ours.split(), "predict_time"} < set(scores)
    assert {"dataset", "pipeline", "subject", "session", "trial", "onset", "fold"} < set(
        predictions
    )
    assert scores["simulated"].all()
    assert predictions["simulated"].all()
    hits = (predictions["label"] == predictions["prediction"]).groupby(predictions["pipeline"])
    assert dict(hits.mean()) == pytest.approx(dict(scores.groupby("pipeline")["accuracy"].mean()))
    record = json.loads((tmp_path / "run.json").read_text())
    assert {"study", "seed", "versions", "inputs", "dropped"} < set(record)


@pytest.mark.slow
def test_real_scores_match_plain_scripts(cli, study, real_data, tmp_path):
    def scores(**changes):
        assert cli("run", study(**changes), "--out", tmp_path).exit_code == 0
        return pd.read_csv(tmp_path / "results.csv")

    eegmat = scores(
        dataset=str(real_data / "eegmat" / "recordings.csv"),
        paradigm={"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45},
        pipelines=["bandpower-lr", "tangent-lr"],
        evaluation="cross-subject",
    )
    means = eegmat.groupby("pipeline")["score"].mean()
    assert list(means) == pytest.approx([0.547, 0.641], abs=0.03)
    manifest = str(real_data / "muse-n170" / "recordings.csv")
    muse = scores(
        dataset={"name": "recordings", "manifest": manifest, "events": {"house": 1, "face": 2}},
        paradigm={"name": "erp", "tmax": 0.8, "fmin": 1, "fmax": 30, "reject": 100},
        pipelines=["xdawn-lr"],
        evaluation={"name": "within-subject", "metric": "roc_auc", "split": "chronological"},
    )
    means = muse.groupby("subject")["score"].mean()
    assert list(means) == pytest.approx([0.71, 0.66, 0.61], abs=0.03)


def test_eegmat_within_subject_is_refused(cli, study, real_data, tmp_path):
    dataset = {"name": "eegmat", "path": str(real_data / "eegmat"), "subjects": [1]}
    result = cli("run", study(dataset=dataset), "--out", tmp_path)
    assert result.exit_code == 2
    assert "only one trial of arithmetic, rest" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_run_resumes_and_changed_code_is_run_again(study, tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    file = study(pipelines=["dummy", {"name": "mortal", "steps": ["bandpower", "mortal"]}])
    args = "run", file, "--plugin", plugin, "--out"
    killed, whole = tmp_path / "killed", tmp_path / "whole"
    assert start(*args, killed, DIE_AT_FIT="4").wait() == -signal.SIGKILL
    # Two runs at once on one folder, and beside them the first one resumed.
    runs = [start(*args, whole), start(*args, whole), start(*args, killed)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert fits(killed) == {"computed": 12, "reused": 8}
    assert fits(whole) == {"computed": 0, "reused": 20}
    assert (killed / "predictions.csv").read_bytes() == (whole / "predictions.csv").read_bytes()
    plugin.write_text(PLUGIN.replace("fit(X, y)", "fit(X, y[::-1])"))
    assert start(*args, whole, "--jobs", 2).wait() == 0
    assert fits(whole) == {"computed": 10, "reused": 10}


def test_a_failing_pipeline_is_reported_beside_the_others(cli, study, tmp_path):
    bad = {"name": "bad", "steps": ["bandpower", {"name": "knn", "n_neighbors": 10_000}]}
    result = cli("run", study(pipelines=[bad, "dummy"]), "--out", tmp_path)
    assert result.exit_code == 1
    assert "'bad' failed" in result.stderr
    assert "Traceback" not in result.stderr
    assert set(pd.read_csv(tmp_path / "results.csv")["pipeline"]) == {"dummy"}


def windows(**options):
    return {"paradigm": {"name": "windows", **options}}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dataset": "absent.csv"}, "absent.csv does not exist"),
        ({"dataset": "simulate"}, "Did you mean 'simulated'"),
        ({"pipelines": ["dummy", "tangent"]}, "'tangent-lr'"),
        ({"pipelines": ["dummy", "dummy"]}, "Two pipelines are called 'dummy'"),
        ({"pipelines": []}, "pipelines"),
        ({"sead": 1}, "Did you mean 'seed'"),
        ({"evaluation": "cross-subjects"}, "Did you mean 'cross-subject'"),
        ({"evaluation": "cross-session"}, "it has one session"),
        ({"evaluation": {"name": "pooled", "fold": 3}}, "Did you mean 'folds'"),
        ({"evaluation": {"name": "pooled", "metric": "auc"}}, "roc_auc"),
        ({"evaluation": {"name": "pooled", "folds": 50}}, "not 50"),
        (windows(lenght=2), "Did you mean 'length'"),
        (windows(length="two"), "length cannot be 'two'"),
        (windows(length=10), "shorter than the window length of 10 s"),
        (windows(channels=["F3", "T8"]), "lacks the channel(s) T8"),
        (windows(device="muse"), "TP9"),
        (windows(fmax=70), "Nyquist"),
        (windows(fmin=30, fmax=8), "fmin < fmax"),
        (windows(resample=64) | {"pipelines": ["dummy", "bandpower-lr"]}, "Nyquist"),
        (windows(events=["positive"]), "single class"),
        (windows(preprocess="notch"), "write [notch]"),
        (windows(preprocess=["svm"]), "svm cannot preprocess"),
        (windows(preprocess=["bandpower"]), "which is no signal"),
        (windows(preprocess=[{"name": "crop", "start": 1}]), "would move its trials"),
        (windows(preprocess=[{"name": "bandpass", "fmin": 1, "order": 0}]), "at least 1"),
        (windows(resample=1e9), "from 1 to 100,000 Hz"),
        ({"pipelines": [{"name": "dummy", "search": []}]}, "search is empty"),
        (windows(preprocess=["noch"]), "Did you mean 'notch'"),
        ({"paradigm": {"name": "affect", "target": "liking"}}, "no rating 'liking'"),
        ({"paradigm": {"name": "erp", "reject": 1}}, "above 1 microvolts"),
    ],
)
def test_a_mistake_gets_one_message_before_any_fit(
    cli, study, tmp_path, monkeypatch, changes, cause
):
    monkeypatch.setattr(units, "branches", lambda *args: pytest.fail("fitted"))
    result = cli("run", study(**changes), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1


def test_debug_lets_the_traceback_through(cli, tmp_path):
    with pytest.raises(ValueError, match=r"absent\.yaml does not exist"):
        cli("run", tmp_path / "absent.yaml", "--out", tmp_path, "--debug")


def test_labels_cannot_become_formulas(cli, study, tmp_path):
    dataset = STUDY["dataset"] | {"classes": ["=1+1", "-1"]}
    assert cli("run", study(dataset=dataset), "--out", tmp_path).exit_code == 0
    assert set(pd.read_csv(tmp_path / "predictions.csv")["label"]) == {"'=1+1", "-1"}


def test_the_cache_is_shown_and_cleared(cli, study, tmp_path, monkeypatch):
    monkeypatch.setenv("EMOFRAME_CACHE", str(tmp_path))
    cli("run", study(), "--out", tmp_path / "out")
    assert f"{tmp_path / 'features-1'}: 5 entries" in cli("cache").stdout
    assert ": 0 entries" in cli("cache", "clear").stdout
    assert (tmp_path / "out" / "results.csv").exists()
