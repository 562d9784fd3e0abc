import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from emoframe.datasets import Recordings
from emoframe.evaluations import Results, WithinSubjectEvaluation
from emoframe.io import make_raw
from emoframe.paradigms import Windows
from emoframe.study import run_study
from emoframe_iacoviello2015.dataset import CHANNELS, SimulatedDisgust
from emoframe_iacoviello2015.features import SubTrialFeatures
from emoframe_iacoviello2015.selection import PCASelection
from emoframe_iacoviello2015.tables import assign_sets, by_subject, sd_over_splits
from emoframe_iacoviello2015.wavelet import MeyerFilter


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def test_the_simulation_has_the_papers_layout():
    dataset = SimulatedDisgust()
    X, labels, _ = Windows(3.6).get_data(dataset, [1])
    assert (len(dataset.subject_list), X.shape) == (10, (200, 8, 1800))
    assert pd.Series(labels).value_counts().to_dict() == {"disgust": 100, "relax": 100}


def test_the_splits_are_80_40_80_and_balanced():
    dataset = SimulatedDisgust(n_subjects=1, sfreq=100)
    options = {"split": "balanced-holdout", "folds": 20, "test_size": 0.6}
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


@pytest.mark.slow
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
    assert {*table2["verdict"], *table2["test_accuracy verdict"]} == {"above-chance"}
    overall = table(tmp_path, "verdicts").query("subject == 'all'").set_index("channel")
    assert overall.loc[["T8", "T7"], "verdict"].tolist() == ["above-chance", "not-above-chance"]
    assert table2[["accuracy_at_medians", "test_accuracy"]].min(axis=None) > 0.8
    assert channels["above_chance"].str.contains("T8").all()
    for chosen in map(set, table(tmp_path, "table3")["features"].str.split()):
        assert len(chosen) == 4
        assert not {"f1", "f10"} <= chosen
        assert not {"f7", "f11"} <= chosen
    titles = {one["name"]: one["title"] for one in Results.load(tmp_path).info["exhibits"]}
    assert all(titles.values())
    assert titles["figure8"].startswith("Figure 8. ")


@pytest.mark.slow
def test_the_study_is_at_chance_without_an_effect():
    scores = run_study("iacoviello2015", params={"size": "quick", "effect": 0}).summary()["score"]
    # Three standard errors of about 100 trials.
    assert np.abs(scores - 0.5).max() < 0.15
    assert scores.mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_three_classes_need_channels_combined(tmp_path):
    dataset = {"name": "iacoviello2015-simulated", "n_subjects": 1, "n_trials": 60, "sfreq": 125}
    dataset |= {"emotions": {"disgust": "T8", "joy": "T7"}, "effect": 2}
    params = {"size": "quick", "dataset": dataset, "paradigm": {"channels": ["T7", "T8"]}}
    run_study("iacoviello2015", tmp_path, params=params | {"budget": 12})
    (row,) = table(tmp_path, "channels").itertuples()
    assert max(row.T7, row.T8) < 0.8 < row.combined


@pytest.mark.slow
def test_the_literal_rule_is_an_option_of_the_study(tmp_path):
    params = {"size": "quick", "paradigm": {"channels": ["T8"]}, "max_correlation": 1}
    run_study("iacoviello2015", tmp_path, params=params)
    assert table(tmp_path, "table3")["features"].str.match("f1 .*f10").tolist() == [True] * 2


def noise(manifest, *counts):
    """A manifest of subjects with so many trials of disgust and of rest, and no effect."""
    rng, raws, lines = np.random.default_rng(0), {}, ["file,subject,label,onset,duration"]
    for subject, own in enumerate(counts):
        labels = rng.permutation(np.repeat(["disgust", "relax"], own))
        signal = rng.normal(0, 10, (1, 128 * (4 * len(labels) + 2)))
        raws[file := f"s{subject}_raw.fif"] = make_raw(signal, ["T8"], 128.0)
        lines += [f"{file},{subject},{label},{1 + 4 * n},3.7" for n, label in enumerate(labels)]
    return str(manifest(raws, *lines))


@pytest.mark.parametrize(("split", "n_train"), [(None, 12), ("repeated-holdout", 22)])
def test_unequal_classes_are_cut_to_equal_sets_and_counted(manifest, tmp_path, split, n_train):
    params = {"size": "quick", "dataset": noise(manifest, (15, 40))}
    params["evaluation"] = {"split": split} if split else {}
    results = run_study("iacoviello2015", tmp_path / "out", params=params)
    folds = results.folds
    assert set(folds["n_train"]) == {n_train}
    assert set(folds["n_train"] + folds["n_test"] + folds["n_levelled"]) == {55}
    sets = assign_sets(results.predictions.query("pipeline == 'T8'"), seed=0)
    sizes = [3, 6, 8, 16] if split else [3, 6, 3, 6]
    assert sets.groupby(["fold", "label", "online"]).size().tolist() == sizes * 2
    (row,) = table(tmp_path / "out", "table2").to_dict("records")
    assert row["verdict"] == "not-above-chance"
    assert row["accuracy_at_medians verdict"] == "not tested"


@pytest.mark.parametrize(
    ("counts", "ran"),
    [
        ([(3, 9)], "within-subject"),
        ([(1, 1)] * 4, "cross-subject"),
        ([(4, 0), (0, 4)] * 3, "cross-subject"),
    ],
)
def test_data_too_small_for_the_papers_splits_gets_others(manifest, tmp_path, counts, ran):
    params = {"size": "quick", "dataset": noise(manifest, *counts)}
    results = run_study("iacoviello2015", out := tmp_path / "out", params=params)
    assert f"ran {ran} in its default folds" in table(out, "left-out")["reason"][0]
    table2 = table(out, "table2")
    assert len(table2) == len(counts)
    assert "test_accuracy" not in table2
    assert "above-chance" not in set(table(out, "verdicts")["verdict"])
    captions = {one["name"]: one["caption"] for one in results.info["exhibits"]}
    assert ("trained on the other subjects" in captions["table3"]) == (ran == "cross-subject")
    for name in captions.keys() - {"table3", "left-out"}:
        assert f"{ran} and not in the paper's splits" in captions[name]


def test_a_subject_with_one_class_has_no_accuracy(manifest, tmp_path):
    params = {"size": "quick", "dataset": noise(manifest, (4, 4), (6, 0), (4, 4))}
    run_study("iacoviello2015", out := tmp_path / "out", params=params)
    for name, column in ("table2", "accuracy"), ("channels", "T8"):
        assert table(out, name)[column].isna().tolist() == [False, True, False]
    assert "the accuracy of subject 1" in set(table(out, "left-out")["left_out"])


def test_subjects_too_small_for_the_splits_or_the_search_can_be_skipped(manifest, tmp_path):
    params = {"size": "quick", "dataset": noise(manifest, (6, 0), (8, 4), (8, 8))}
    params["evaluation"] = {"unsupported": "skip"}
    run_study("iacoviello2015", out := tmp_path / "out", params=params)
    (row,) = table(out, "table2").itertuples()
    assert row.subject == 2
    assert np.isfinite(row.accuracy_at_medians)


@pytest.mark.slow
def test_real_data_is_scored_across_subjects_as_plain_scikit_learn_does(real_data, tmp_path):
    dataset = str(real_data / "eegmat" / "recordings.csv")
    paradigm = {"channels": ["Fz"], "resample": 128, "last": 60}
    params = {"size": "quick", "dataset": dataset, "paradigm": paradigm}
    results = run_study("iacoviello2015", tmp_path, params=params)
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert "combined" in reasons["T8"]
    assert "only one trial" in reasons["within-subject"]
    assert table(tmp_path, "table3")["features"].str.startswith("f1 f2 ").all()

    # The same features and settings, with scikit-learn's own folds and score.
    windows = Windows(3.6, fmin=1, fmax=46, **paradigm)
    X, y, metadata = windows.get_data(Recordings(dataset))
    X = SubTrialFeatures().transform(MeyerFilter(sfreq=128).transform(X))
    table2, expected = table(tmp_path, "table2"), []
    for row in table2.itertuples():
        svm = SVC(C=2**row.log2_C_median, gamma=2**row.log2_gamma_median, class_weight="balanced")
        test = (metadata["subject"] == row.subject).to_numpy()
        model = make_pipeline(MinMaxScaler(), PCASelection(block=12), svm).fit(X[~test], y[~test])
        expected.append(balanced_accuracy_score(y[test], model.predict(X[test])))
    assert table2["accuracy"].tolist() == pytest.approx(expected, abs=0.04)
    overall = table(tmp_path, "verdicts").query("subject == 'all'").set_index("channel")
    assert overall.loc["combined", "accuracy"] == pytest.approx(np.mean(expected), abs=0.01)
    # Rest always comes first, and a subject has two trials.
    assert set(overall["verdict"]) == {"not-above-chance"}
    assert set(overall["marks"]) == {"label-follows-time"}
    assert set(table2["verdict"]) == {"untestable"}
    assert set(results.scores["evaluation"]) == {"cross-subject"}


@pytest.mark.slow
def test_without_a_t8_the_tables_are_of_all_channels(tmp_path):
    params = {"size": "quick", "paradigm": {"channels": ["C4", "P8"]}}
    run_study("iacoviello2015", tmp_path, params=params)
    assert table(tmp_path, "table3")["features"].str.match("C4: f.*; P8: f").all()
    assert table(tmp_path, "table2")["accuracy"].equals(table(tmp_path, "channels")["combined"])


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
