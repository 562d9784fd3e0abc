import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from emoframe import EmoframeError, evaluate
from emoframe.analysis import compare
from emoframe.datasets import Simulated, recordings_of
from emoframe.evaluations import Results
from emoframe.study import run_study

DATA = {"name": "simulated", "n_subjects": 7, "n_trials": 10, "duration": 2, "effect": 3}
STUDY = {
    "dataset": DATA | {"channels": ["F3", "F4"]},
    "paradigm": {"name": "windows", "length": 2},
    "pipelines": ["bandpower-lr", "dummy"],
    "evaluation": "within-subject",
}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    run_study(STUDY, out := tmp_path_factory.mktemp("base"))
    return out


@pytest.fixture
def other(tmp_path):
    def run(name="other", study=STUDY, **params):
        changes = {key.replace("__", "."): value for key, value in params.items()}
        run_study(study, tmp_path / name, params=changes)
        return tmp_path / name

    return run


def by_subject(folder):
    scores = Results.load(folder).scores
    return scores[scores["pipeline"] == "bandpower-lr"].set_index("subject")["score"]


@pytest.mark.parametrize(
    ("changes", "note", "widening"),
    [
        ({"paradigm__length": 1}, "paradigm.length", 1),
        ({"evaluation": "cross-subject"}, "evaluation.name", np.sqrt(2)),
    ],
)
def test_it_is_scipys_paired_test_over_subjects(base, other, changes, note, widening):
    folder = other(**changes)
    (pair,) = compare(base, folder, pipelines=["bandpower-lr"]).pairs.itertuples()
    gaps = by_subject(base) - by_subject(folder)
    error = gaps.sem() * widening
    assert error > 0
    assert pair.difference == pytest.approx(gaps.mean())
    assert pair.p_value == pytest.approx(2 * stats.t.sf(abs(gaps.mean()) / error, 6))
    assert (pair.low, pair.high) == pytest.approx(stats.t.interval(0.95, 6, gaps.mean(), error))
    assert pair.tested_over == "7 subjects"
    assert note in pair.note


def test_a_copy_differs_in_nothing_and_a_real_lead_is_found(base, tmp_path):
    found = compare(base, shutil.copytree(base, tmp_path / "copy"))
    assert found.pairs.set_index(["pipeline_a", "pipeline_b"])["outcome"].to_dict() == {
        ("bandpower-lr", "bandpower-lr"): "no-clear-difference",
        ("bandpower-lr", "dummy"): "a-higher",
        ("dummy", "bandpower-lr"): "b-higher",
        ("dummy", "dummy"): "no-clear-difference",
    }
    gaps = by_subject(base) - 0.5
    assert found.pairs["p_value"].min() == pytest.approx(4 * stats.ttest_1samp(gaps, 0).pvalue)
    assert not found.reasons


@pytest.mark.slow
def test_ratings_are_paired_too(other):
    study = STUDY | {"paradigm": {"name": "affect", "target": "valence", "task": "regression"}}
    study["pipelines"] = ["bandpower-ridge"]
    folders = other("a", study), other("b", study, paradigm__length=1)
    (pair,) = compare(*folders).pairs.itertuples()
    a, b = (Results.load(folder).scores["score"] for folder in folders)
    assert pair.p_value == pytest.approx(stats.ttest_rel(a, b).pvalue)
    assert pair.note.startswith("The runs differ in paradigm.length. ")


@pytest.mark.slow
def test_a_part_is_paired_with_a_run_of_its_rating_alone(base, other):
    paradigm = {"name": "affect", "target": "valence", "task": "regression"}
    study = STUDY | {"paradigm": paradigm, "pipelines": ["dummy"]}
    alone, both = other("a", study), other("b", study, paradigm__target=["arousal", "valence"])
    (pair,) = compare(alone, both).pairs.itertuples()
    assert pair.part_b == "valence"
    assert "differ" not in pair.note
    assert "classes, and the other ratings" in compare(base, alone).reasons[0]


def test_averages_are_not_paired_with_single_epochs(other):
    study = STUDY | {"paradigm": "erp", "pipelines": ["dummy"], "evaluation": "cross-subject"}
    (said,) = compare(other("a", study), other("b", study, paradigm__average=True)).reasons
    assert "one tested averages" in said


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"dataset__n_subjects": 6}, "different subjects: 7 and 6, with 6 in common"),
        ({"dataset__n_trials": 12}, "different trials: 70 and 84, with 70 in common"),
        ({"dataset__seed": 1}, "the labels differ in"),
        ({"evaluation__metric": "roc_auc"}, "balanced accuracy and AUC"),
    ],
)
def test_without_the_same_trials_it_gives_the_reason(base, other, changes, reason):
    found = compare(base, other(**changes))
    assert found.pairs.empty
    assert len(found.scores) == 4
    (said,) = found.reasons
    assert reason in said


@pytest.mark.slow
def test_recall_is_paired_only_for_the_same_class(base, other):
    first, second = sorted(Results.load(base).predictions["label"].unique())
    assert len(compare(base, other("a", evaluation__positive=second), metric="recall").pairs) == 4
    (said,) = compare(base, other("b", evaluation__positive=first), metric="recall").reasons
    assert "different classes" in said


@pytest.mark.slow
def test_files_decide_whether_recordings_are_the_same(other, manifest):
    def study(seed, order):
        dataset = Simulated(n_subjects=2, n_trials=8, duration=2, channels=["F3", "F4"], seed=seed)
        raws = {f"{seed}-{s}_raw.fif": next(recordings_of(dataset, s)).read().raw for s in order}
        rows = [f"{seed}-{s}_raw.fif,{s},{'ab'[n % 2]},{2 * n},2" for s in order for n in range(8)]
        path = manifest(raws, "file,subject,label,onset,duration", *rows)
        return STUDY | {"dataset": str(path), "pipelines": ["bandpower-lr"]}

    first = other("first", study(0, [1, 2]))
    (pair,) = compare(first, other("reordered", study(0, [2, 1]))).pairs.itertuples()
    assert (pair.difference, pair.p_value, pair.tested_over, pair.note) == (0, 1, "16 trials", "")
    (said,) = compare(first, other("new", study(1, [1, 2]))).reasons
    assert "different recordings" in said


@pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
def test_runs_that_name_other_stimuli_are_not_paired(tmp_path):
    rng = np.random.default_rng(0)
    X, y, subject = rng.normal(size=(96, 2)), rng.permutation(96) % 2, np.arange(96) // 16
    for n in 6, 8:
        options = {"trial": "independent", "pipelines": ["lda"], "out": tmp_path / str(n)}
        evaluate(X, y, subject=subject, stimulus=np.arange(96) % n, **options)
    (said,) = compare(tmp_path / "6", tmp_path / "8").reasons
    assert "different stimuli" in said


@pytest.mark.slow
def test_the_command(base, other, cli, tmp_path):
    folders = base, other("short", paradigm__length=1), other("few", dataset__n_subjects=6)
    result = cli("compare", *folders, "--out", tmp_path / "tests.csv")
    assert result.exit_code == 0
    assert "a-higher" in result.stdout
    assert result.stdout.count("No paired test:") == 2
    assert len(pd.read_csv(tmp_path / "tests.csv")) == 4
    assert "No paired test:" in cli("compare", base, folders[2]).stdout
    for out, message in (tmp_path, "is a folder"), (base / "summary.csv", "would overwrite"):
        assert message in cli("compare", *folders, "--out", out).stderr


def test_bad_arguments_are_named(base, tmp_path):
    for folders, message in [
        ([base], "at least two"),
        ([base, base / "."], "at least two"),
        ([base, tmp_path], "no finished run"),
    ]:
        with pytest.raises(EmoframeError, match=message):
            compare(*folders)
    copy = shutil.copytree(base, tmp_path / "copy")
    with pytest.raises(EmoframeError, match="Did you mean 'dummy'"):
        compare(base, copy, pipelines=["dumy"])
