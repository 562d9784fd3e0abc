import json
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd
import pytest
import yaml

from emoframe.analysis.audit import permutation_test as permutation
from emoframe.analysis.audit.permutation_test import permutation_test
from emoframe.analysis.audit.permuted_labels import Trials
from emoframe.engine.executors import Executor
from emoframe.errors import EmoframeError
from emoframe.evaluations import Runtime
from emoframe.evaluations.folds.protocol import Fold
from emoframe.study import PaperStudy, Study, audit_study, run_study

NEAREST = {
    "name": "1-nn",
    "steps": ["bandpower", "standard-scaler", {"name": "knn", "n_neighbors": 1}],
}


def saved(study, path):
    path.write_text(yaml.safe_dump(study))
    return path


@pytest.mark.slow
def test_on_eegmat_shuffling_inflates_and_the_label_is_the_recording(real_data, study):
    audit = audit_study(
        study(
            dataset=str(real_data / "eegmat" / "recordings.csv"),
            paradigm={"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45},
            pipelines=[NEAREST],
        ),
        permutations=1,
    )
    assert audit.inflation["1-nn"] == pytest.approx({"honest": 0.575, "shuffled": 0.974}, abs=0.03)
    assert [f["check"] for f in audit.findings] == ["label-is-recording", "label-follows-time"]
    assert len(audit.findings[0]["files"]) == 24
    assert audit.permutation["1-nn"]["n_distinct"] == 2**12 / 2


@pytest.mark.slow
def test_the_duplicate_in_muse_n170_is_found_and_a_run_warns_of_it(real_data, study):
    muse = study(
        dataset={
            "name": "recordings",
            "manifest": str(real_data / "muse-n170" / "recordings-with-duplicate.csv"),
            "events": {"house": 1, "face": 2},
        },
        paradigm={"name": "erp", "fmin": 1, "fmax": 30, "reject": 100},
        pipelines=["dummy"],
    )
    (finding,) = audit_study(muse, permutations=0).findings
    assert finding["check"] == "duplicate-recording"
    assert finding["files"] == [f"subject3/session{n}/data_2018-05-14-19.38.10.csv" for n in (1, 2)]
    assert finding["message"] in run_study(muse).info["warnings"]


def test_the_command_writes_the_audit_and_keeps_the_leak_out_of_the_results(cli, study, tmp_path):
    file = saved(study({"effect": 0, "drift": 0.6}, pipelines=[NEAREST]), tmp_path / "study.yaml")
    cli("run", file, "--out", tmp_path / "plain")
    result = cli("audit", file, "--out", tmp_path / "out", "--permutations", 19)
    assert result.exit_code == 0
    audit = json.loads((tmp_path / "out" / "audit.json").read_text())
    scores, plain = (pd.read_csv(tmp_path / name / "results.csv") for name in ("out", "plain"))
    assert scores["score"].tolist() == plain["score"].tolist()
    honest, shuffled = audit["inflation"]["1-nn"].values()
    assert honest == pytest.approx(scores["score"].mean())
    assert shuffled > honest + 0.15
    assert (audit["format_version"], audit["findings"]) == (1, [])
    assert audit["permutation"]["1-nn"]["n_permutations"] == 19
    page = (tmp_path / "out" / "report.html").read_text()
    assert f"{shuffled:.3f}" in page
    assert f"{shuffled:.3f}" in result.stdout
    assert "simulated" in result.stdout


def test_an_audit_stays_with_its_own_study(cli, study, tmp_path):
    def audited():
        return "have not been audited" not in (tmp_path / "report.html").read_text()

    run_study(study(), tmp_path)
    assert not audited()
    audit_study(study(), tmp_path, permutations=0)
    assert audited()
    run_study(study(), tmp_path)
    cli("report", tmp_path)
    assert audited()
    run_study(study({"effect": 0.5}), tmp_path)
    assert not audited()
    cli("report", tmp_path)
    assert not audited()


def test_a_refused_study_still_gets_its_findings(cli, study, tmp_path):
    file = saved(
        study({"n_trials": 2, "duration": 12}, evaluation="within-subject"), tmp_path / "s.yaml"
    )
    assert cli("run", file, "--out", tmp_path).exit_code == 2
    result = cli("audit", file, "--out", tmp_path)
    audit = json.loads((tmp_path / "audit.json").read_text())
    assert result.exit_code == 0
    assert "only one trial" in audit["refusal"]
    assert audit["inflation"]["bandpower-lr"]["honest"] is None
    assert audit["inflation"]["bandpower-lr"]["shuffled"] > 0.5
    assert not (tmp_path / "results.csv").exists()
    (tmp_path / "report.html").unlink()
    cli("report", tmp_path)
    assert "no honest score" in (tmp_path / "report.html").read_text()
    run_study(study(), tmp_path)
    assert "no honest score" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"pipelines": ["recommended"]}, {}, "calibration"),
        ({"paradigm": {"name": "windows", "length": 60}}, {}, "no epoch"),
        ({}, {"permutations": -1}, "0 or more"),
    ],
)
def test_a_mistake_is_not_taken_for_a_refusal(study, tmp_path, keys, options, words):
    with pytest.raises(EmoframeError, match=words):
        audit_study(study(**keys), tmp_path, **options)
    assert not (tmp_path / "audit.json").exists()


def test_a_failed_pipeline_does_not_stop_the_audit(cli, study, tmp_path):
    failing = {"name": "many", "steps": ["bandpower", {"name": "knn", "n_neighbors": 9999}]}
    file = saved(study(pipelines=[failing, "dummy"]), tmp_path / "study.yaml")
    result = cli("audit", file, "--out", tmp_path, "--permutations", 2)
    audit = json.loads((tmp_path / "audit.json").read_text())
    assert (result.exit_code, list(audit["permutation"])) == (1, ["dummy"])
    assert audit["inflation"]["many"] == {"honest": None, "shuffled": None}
    assert "'many' failed" in result.stderr


def test_each_part_of_a_registered_study_is_audited():
    @dataclass(kw_only=True)
    class Paper(PaperStudy):
        def simulation(self):
            return {"name": "simulated", "n_subjects": 2, "n_trials": 12, "duration": 4}

        def run(self, workspace):
            for name in "pooled", "cross-subject":
                workspace.evaluate(name, self.part("windows", ["dummy"], name))

    audit = audit_study(Paper(), permutations=1)
    assert (
        list(audit.inflation)
        == list(audit.permutation)
        == ["pooled: dummy", "cross-subject: dummy"]
    )


@pytest.mark.parametrize(
    "evaluation",
    [
        {"name": "within-session", "folds": 2, "metric": "roc_auc"},
        {"name": "cross-session", "metric": "f1"},
        {"name": "pooled", "folds": 2, "calibration": 10},
    ],
)
def test_the_permutation_test_scores_the_true_labels_as_a_run_does(study, evaluation):
    pipeline = "bandpower-standardised-lr" if "calibration" in evaluation else "bandpower-lr"
    data = {"n_sessions": 2, "n_subjects": 2, "effect": 0.5}
    audit = audit_study(study(data, evaluation=evaluation, pipelines=[pipeline]), permutations=1)
    test = audit.permutation[pipeline]
    assert test["score"] == pytest.approx(audit.inflation[pipeline]["honest"], abs=1e-9)
    assert not test["meaningful"]
    assert "Too few permutations were drawn" in test["note"]


@pytest.mark.slow
def test_a_planted_effect_is_significant_and_permutations_are_kept(study, tmp_path, monkeypatch):
    test = audit_study(study({"effect": 2}), tmp_path, permutations=19).permutation["bandpower-lr"]
    assert (test["p_value"], test["meaningful"], test["note"]) == (0.05, True, "")
    assert test["null_mean"] == pytest.approx(0.5, abs=0.06)
    monkeypatch.setattr(permutation, "refit", None)
    again = audit_study(study({"effect": 2}), tmp_path, permutations=19)
    assert again.permutation["bandpower-lr"] == test


@pytest.mark.slow
def test_the_default_test_stops_once_it_cannot_be_significant(study):
    asked = study({"effect": 2}, pipelines=["dummy", "bandpower-lr"])
    tests = audit_study(asked).permutation.values()
    found = [(test["n_permutations"], test["p_value"], test["meaningful"]) for test in tests]
    assert found == [(3, 1, True), (59, 1 / 60, True)]


@pytest.mark.slow
def test_stopping_early_never_changes_the_answer(study):
    stopped = []
    for seed in range(6):
        data = {"n_subjects": 1, "n_trials": 30, "effect": 0.15 * seed, "seed": seed}
        evaluation = {"name": "within-subject", "folds": 2}
        asked = Study.from_mapping(study(data, evaluation=evaluation, pipelines=[NEAREST]))
        with Runtime() as runtime:
            benchmark = asked.make_evaluation()._prepare(asked.pipelines, runtime)
            early, full = (permutation_test(benchmark, ["1-nn"], n)["1-nn"] for n in (None, 59))
        assert (early["p_value"] <= 0.05) == (full["p_value"] <= 0.05)
        stopped.append(early["n_permutations"] < 59)
    assert stopped[0]


@pytest.mark.parametrize("n_trials", [12, 24], ids=["new folds", "within folds"])
@pytest.mark.slow
def test_null_simulations_give_uniform_p_values(study, n_trials):
    """With drift, permuting windows instead of trials would reject in most of them."""
    p_values = []
    for seed in range(40):
        data = {"n_subjects": 1, "effect": 0, "drift": 0.6, "duration": 8, "seed": seed}
        data["n_trials"] = n_trials
        evaluation = {"name": "within-subject", "folds": 2}
        null = Study.from_mapping(study(data, evaluation=evaluation, pipelines=[NEAREST]))
        with Runtime() as runtime:
            benchmark = null.make_evaluation()._prepare(null.pipelines, runtime)
            p_values.append(permutation_test(benchmark, ["1-nn"], 9)["1-nn"]["p_value"])
    # Uniform on 0.1 to 1: the mean is 0.55 with a standard error of 0.045, and 4 of 40 are 0.1.
    assert np.mean(p_values) == pytest.approx(0.55, abs=0.135)
    assert np.sum(np.array(p_values) <= 0.1) <= 9


@pytest.mark.parametrize(
    ("evaluation", "distinct"),
    [("cross-subject", 4), ({"name": "within-subject", "split": "within-trial", "folds": 2}, 1)],
)
def test_it_says_when_too_few_permutations_exist(study, evaluation, distinct):
    few = study({"n_trials": 2, "duration": 12}, evaluation=evaluation, pipelines=["dummy"])
    audit = audit_study(few, permutations=19)
    test = audit.permutation["dummy"]
    assert (test["n_distinct"], test["meaningful"], test["p_value"]) == (distinct, False, 1)
    assert "Too few permutations exist" in audit.summary()


def epochs_of(subjects):
    rows = [
        ("d", subject, "0", f"t{trial}", "abc".index(letter))
        for subject, text in enumerate(subjects)
        for trial, letters in enumerate(text.split())
        for letter in letters
    ]
    return pd.DataFrame(rows, columns=["dataset", "subject", "session", "trial", "y"])


@pytest.mark.parametrize(
    ("subjects", "labellings", "distinct"),
    [
        (["aaa a bb", "c bb"], 3 * 2, 6),
        (["a aa b bbb"], 6, 3),
        (["aab abb ab", "aa b"], 2 * 2, 4),
    ],
)
def test_labels_move_by_whole_trial_within_a_subject(subjects, labellings, distinct):
    epochs = epochs_of(subjects).sort_values("trial", kind="stable", ignore_index=True)
    trials, rng = Trials(epochs, epochs["y"].to_numpy()), np.random.default_rng(0)
    seen = {tuple(trials.permuted(rng)) for _ in range(200)}
    assert len(seen) == labellings
    assert np.exp(trials.log_arrangements()) == pytest.approx(distinct)

    def kinds(y):
        held = pd.Series(y).groupby([epochs["subject"], epochs["trial"]])
        return sorted((k[0], tuple(v if v.nunique() > 1 else v[:1])) for k, v in held)

    assert all(kinds(y) == kinds(epochs["y"]) for y in seen)


def test_labels_that_stay_within_folds_leave_each_fold_its_classes():
    epochs = epochs_of(["a b a b a a b b", "a b a b"])
    y, sides = epochs["y"].to_numpy(), np.array([0, 0, 0, 1, 1, 1, 1, 1, 0, 0, 1, 1])
    folds = [Fold(np.flatnonzero(sides != k), np.flatnonzero(sides == k)) for k in (0, 1)]
    trials, rng = Trials(epochs, y, folds=folds), np.random.default_rng(0)
    seen = {tuple(trials.permuted(rng)) for _ in range(1500)}
    assert len(seen) == 3 * 10 * 2 * 2
    for labels in np.array(list(seen)):
        assert all(labels[fold.test].sum() == y[fold.test].sum() for fold in folds)


def test_levelled_folds_stay_level_although_trials_differ_in_length():
    epochs = epochs_of(["aa bb aaa bbb a b aaaa bbbb"])
    y, sides = epochs["y"].to_numpy(), np.arange(len(epochs)) // 10
    folds = [Fold(np.flatnonzero(sides != k), np.flatnonzero(sides == k), 0, 1) for k in (0, 1)]
    trials, rng = Trials(epochs, y, folds=folds), np.random.default_rng(0)
    seen = np.unique([trials.permuted(rng) for _ in range(200)], axis=0)
    assert len(seen) == 2**4
    assert all((seen[:, fold.train].sum(axis=1) == y[fold.train].sum()).all() for fold in folds)


def test_permutations_do_not_depend_on_where_or_in_which_order_they_run(study, tmp_path):
    class Elsewhere(Executor):
        def fit(self, function, batches):
            for data, tasks in batches:
                joblib.dump(data, tmp_path / "batch")
                for task in reversed(tasks):
                    yield function(joblib.load(tmp_path / "batch", mmap_mode="r"), task)

    small, tests = Study.from_mapping(study({"n_subjects": 2})), []
    for executor in Executor(), Elsewhere():
        with Runtime() as runtime:
            runtime.executor = executor
            benchmark = small.make_evaluation()._prepare(small.pipelines, runtime)
            tests.append(permutation_test(benchmark, ["bandpower-lr"], 11))
    assert tests[0] == tests[1]
