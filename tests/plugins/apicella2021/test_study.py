import numpy as np
import pandas as pd
import pytest

from emoframe.paradigms import Windows
from emoframe.study import run_study
from emoframe_apicella2021.dataset import SimulatedValence


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def test_the_simulation_has_the_papers_layout():
    dataset = SimulatedValence()
    assert len(dataset.subject_list) == 25
    epochs, labels, metadata = Windows(2, 1).get_data(dataset, [1], return_epochs=True)
    assert epochs.get_data().shape == (104, 8, 1024)
    assert epochs.ch_names == ["Fp1", "Fp2", "Fz", "Cz", "C3", "C4", "O1", "O2"]
    assert np.unique(labels, return_counts=True)[1].tolist() == [52, 52]
    assert set(metadata["trial"].value_counts()) == {4}


def test_the_study_finds_the_planted_effect(cli, tmp_path):
    result = cli("run", "apicella2021", "--out", tmp_path, "--set", "size=quick")
    assert result.exit_code == 0, result.output
    assert {path.stem for path in tmp_path.glob("figures/figure*")} == {"figure2", "figure4"}
    proposed = table(tmp_path, "proposed").set_index(["evaluation", "classifier"])
    assert list(proposed.index.levels[0]) == ["cross-subject", "pooled", "within-subject"]
    # Guessing 52 trials passes 0.72 less than once in a thousand.
    assert proposed.loc[("within-subject", "lda"), "score"] > 0.72
    assert proposed["simulated"].all()
    assert table(tmp_path, "table2").shape == (6, 6)
    assert table(tmp_path, "table3").shape == (6, 9)
    shared = ["score", "chance", "low", "high", "p_value", "verdict", "marks"]
    summary = pd.read_csv(tmp_path / "summary.csv")
    pd.testing.assert_frame_equal(table(tmp_path, "verdicts")[shared], summary[shared])
    assert table(tmp_path, "agreement")["n"].item() == 26

    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert predictions.groupby(["part", "trial"])["fold"].nunique().max() == 1
    own = predictions.query("part == 'pooled' and pipeline == 'proposed/lda'")
    recall = own.query("label == 'negative'").assign(hit=lambda t: t["prediction"] == "negative")
    expected = recall.groupby(["subject", "fold"])["hit"].mean().mean()
    assert proposed.loc[("pooled", "lda"), "recall"] == pytest.approx(expected)


def test_the_study_is_at_chance_without_an_effect():
    scores = run_study("apicella2021", params={"size": "quick", "effect": 0}).summary()["score"]
    assert len(scores) == 24
    assert np.abs(scores - 0.5).max() < 0.22
    assert scores.mean() == pytest.approx(0.5, abs=0.07)


def test_other_data_is_told_what_it_cannot_support(tmp_path):
    dataset = {"name": "simulated", "n_subjects": 4, "n_trials": 3, "sfreq": 200}
    dataset |= {"channels": ["Cz", "Pz"], "classes": ["a", "b", "c"]}
    params = {"size": "quick", "dataset": dataset, "classifiers": ["lda"]}
    results = run_study("apicella2021", tmp_path, params=params)
    assert not results.failures
    assert np.isfinite(results.scores["score"]).all()
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert list(reasons.index) == ["alpha-index", "within-subject", "figure2"]
    assert "frontal pair" in reasons["alpha-index"]
    assert "only one trial" in reasons["within-subject"]
    assert any("only one trial" in text for text in results.info["warnings"])


def test_the_weaker_split_that_a_refusal_suggests_runs(tmp_path):
    dataset = {"name": "simulated", "n_subjects": 2, "n_trials": 2, "duration": 30}
    params = {"size": "quick", "dataset": dataset, "classifiers": ["lda"], "comparisons": []}
    params["evaluation"] = {"split": "within-trial", "folds": 3}
    scores = run_study("apicella2021", tmp_path, params=params).scores
    assert set(scores["part"]) == {"within-subject", "pooled"}
    assert scores["marks"].str.contains("weaker split").all()
    assert "cross-subject" in set(table(tmp_path, "left-out")["left_out"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("comparisons=[frontl]", "Did you mean 'frontal'"),
        ("dataset={name: simulated, sfreq: 64}", "Nyquist"),
        ("dataset={name: simulated, duration: 1}", "shorter than the window"),
    ],
)
def test_mistakes_are_explained(cli, tmp_path, setting, message):
    result = cli("run", "apicella2021", "--out", tmp_path, "--set", setting)
    assert result.exit_code == 2
    assert message in result.output


def test_the_proposed_method_runs_across_real_subjects(real_data):
    manifest = str(real_data / "eegmat" / "recordings.csv")
    study = {
        "dataset": {"name": "recordings", "manifest": manifest, "subjects": [1, 2, 3]},
        "paradigm": {"name": "windows", "length": 2, "last": 30, "resample": 128},
        "pipelines": ["apicella2021-fbcsp-knn"],
        "evaluation": "cross-subject",
    }
    results = run_study(study)
    assert not results.failures
    assert results.scores["score"].between(0, 1).tolist() == [True] * 3
