import numpy as np
import pandas as pd
import pytest

from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.study import run_study
from emoframe_iacoviello2015.dataset import CHANNELS, SimulatedDisgust
from emoframe_iacoviello2015.tables import assign_sets, by_subject, sd_over_splits


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def test_the_simulation_has_the_papers_layout():
    dataset = SimulatedDisgust()
    X, labels, _ = Windows(3.6).get_data(dataset, [1])
    assert (len(dataset.subject_list), X.shape) == (10, (200, 8, 1800))
    assert pd.Series(labels).value_counts().to_dict() == {"disgust": 100, "relax": 100}


def test_the_splits_are_80_40_80_and_balanced():
    dataset = SimulatedDisgust(n_subjects=1, sfreq=100)
    options = {"split": "repeated-holdout", "folds": 20, "test_size": 0.6}
    evaluation = WithinSubjectEvaluation(Windows(3.6), dataset, **options)
    evaluation.process(["dummy"])
    assert evaluation.results.folds["n_train"].tolist() == [80] * 20
    sets = assign_sets(evaluation.results.predictions, seed=0)
    assert sets.groupby(["fold", "label", "online"]).size().tolist() == [20, 40] * 40


def test_accuracy_is_balanced_within_each_split():
    dataset = SimulatedDisgust(n_subjects=1, n_trials=5, sfreq=100)
    evaluation = WithinSubjectEvaluation(Windows(3.6), dataset, folds=2)
    evaluation.process(["dummy"])
    rows = {"fold": [0, 0, 0, 1, 1], "label": list("aabab"), "prediction": list("aaaab")}
    tested = evaluation.results.predictions.filter(regex="^(?!score_)").head(5).assign(**rows)
    assert by_subject(evaluation.results, tested)["accuracy"].item() == pytest.approx(0.75)
    assert sd_over_splits(evaluation.results, tested).item() == pytest.approx(0.125**0.5)


def test_the_map_finds_the_planted_channel(cli, tmp_path):
    result = cli("run", "iacoviello2015", "--out", tmp_path, "--set", "size=quick")
    assert result.exit_code == 0, result.output
    assert {path.stem for path in tmp_path.glob("figures/figure*")} == {"figure7", "figure8"}
    channels = table(tmp_path, "channels")
    assert channels[list(CHANNELS)].idxmax(axis=1).tolist() == ["T8", "T8"]
    assert channels[["T8", "combined"]].min(axis=None) > 0.8
    assert channels[["T7", "C3", "P7", "P3"]].mean(axis=None) == pytest.approx(0.5, abs=0.1)
    table2 = table(tmp_path, "table2")
    assert table2["accuracy"].equals(channels["T8"])
    assert {*table2["verdict"], *table2["test_accuracy_verdict"]} == {"above-chance"}
    overall = table(tmp_path, "verdicts").query("subject == 'all'").set_index("channel")
    assert overall.loc[["T8", "T7"], "verdict"].tolist() == ["above-chance", "not-above-chance"]
    assert table2[["accuracy_at_medians", "test_accuracy"]].min(axis=None) > 0.8
    assert [len(set(row.split())) for row in table(tmp_path, "table3")["features"]] == [4, 4]


def test_the_study_is_at_chance_without_an_effect():
    scores = run_study("iacoviello2015", params={"size": "quick", "effect": 0}).summary()["score"]
    # Three standard errors of about 100 trials.
    assert np.abs(scores - 0.5).max() < 0.15
    assert scores.mean() == pytest.approx(0.5, abs=0.05)


def test_three_classes_need_channels_combined(tmp_path):
    dataset = {"name": "iacoviello2015-simulated", "n_subjects": 1, "n_trials": 60, "sfreq": 125}
    dataset |= {"emotions": {"disgust": "T8", "joy": "T7"}, "effect": 2}
    params = {"size": "quick", "dataset": dataset, "paradigm": {"channels": ["T7", "T8"]}}
    run_study("iacoviello2015", tmp_path, params=params | {"budget": 12})
    (row,) = table(tmp_path, "channels").itertuples()
    assert max(row.T7, row.T8) < 0.8 < row.combined


def test_real_data_is_told_what_it_cannot_support(real_data, tmp_path):
    manifest = str(real_data / "eegmat" / "recordings.csv")
    dataset = {"name": "recordings", "manifest": manifest, "subjects": [1, 2, 3]}
    params = {"size": "quick", "dataset": dataset, "paradigm": {"channels": ["Fz", "Pz"]}}
    results = run_study("iacoviello2015", tmp_path, params=params)
    assert set(results.scores["evaluation"]) == {"cross-subject"}
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert "combined" in reasons["T8"]
    assert "only one trial" in reasons["within-subject"]
    assert table(tmp_path, "table2")["accuracy"].between(0, 1).tolist() == [True] * 3
    assert table(tmp_path, "table3")["features"].str.startswith("Fz: f").all()


def test_another_split_replaces_the_papers(tmp_path):
    params = {"size": "quick", "paradigm": {"channels": ["T8"]}}
    params["evaluation"] = {"split": "chronological", "folds": 2}
    run_study("iacoviello2015", tmp_path, params=params)
    table2 = table(tmp_path, "table2")
    assert "test_accuracy" not in table2
    assert table2["accuracy"].min() > 0.8


def test_an_unknown_channel_is_refused_before_any_fit(cli, tmp_path):
    result = cli("run", "iacoviello2015", "--out", tmp_path, "--set", "channel=Oz")
    assert result.exit_code == 2
    assert "lacks the channel(s) Oz" in result.output
