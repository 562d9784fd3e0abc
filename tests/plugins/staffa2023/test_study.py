from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.signal import periodogram
from sklearn.feature_selection import SelectPercentile
from sklearn.metrics import balanced_accuracy_score, precision_recall_fscore_support
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.datasets import Recordings
from emoframe.errors import EmoframeError
from emoframe.evaluations import Results
from emoframe.io import make_raw
from emoframe.paradigms import Windows
from emoframe.study import run_study
from emoframe_staffa2023.figures import percentile_figure
from emoframe_staffa2023.grids import PERCENTILES
from emoframe_staffa2023.tables import anova_table, best_table

# Accuracy in per cent at each percentile, as published in the supplement's Tables S1 to S8.
PUBLISHED = {
    "svm-linear": "92 92 90 90 89 87 89 89 89 88 89 88 88 88 87 87 87 85 86 86",
    "svm-poly": "92 91 91 87 86 87 89 89 88 89 89 88 88 88 88 88 87 87 87 87",
    "svm-rbf": "92 91 90 89 87 90 89 89 89 89 89 88 88 88 87 89 87 89 88 86",
    "linear-svc": "91 90 89 89 88 88 88 87 87 87 87 86 86 86 85 85 84 83 83 83",
    "tree": "78 75 84 80 81 79 74 73 71 75 70 66 72 73 70 77 70 72 70 72",
    "forest": "88 88 88 86 85 84 87 88 87 88 87 86 87 86 87 87 87 86 86 85",
    "knn": "88 89 89 86 87 88 89 89 89 90 90 89 89 89 89 88 87 85 83 82",
    "mlp": "91 89 88 86 86 90 90 89 89 91 90 89 89 90 89 89 88 88 89 88",
}
ONE = {"size": "quick", "classifiers": ["svm-linear"], "percentiles": [5]}


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


def filled_points(sweep):
    lines = percentile_figure(sweep).axes[0].lines
    marked = (line for line in lines if line.get_marker() == "o" and line.get_mfc() != "white")
    return sum(len(line.get_xdata()) for line in marked)


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    assert not run_study("staffa2023", folder, params={"size": "quick"}).failures
    return folder


def test_the_published_accuracies_give_the_published_anova_and_best_percentiles():
    sweep = pd.DataFrame(
        {"classifier": name, "percentile": percentile, "accuracy": int(value) / 100}
        for name, values in PUBLISHED.items()
        for percentile, value in zip(PERCENTILES, values.split(), strict=True)
    ).assign(**{"accuracy verdict": "above-chance"})
    assert anova_table(sweep).loc[0, ["f", "f_critical"]].round(2).tolist() == [94.61, 2.07]
    best = best_table(sweep).set_index("classifier")
    assert best.loc[["svm-linear", "tree", "knn"], "percentile"].tolist() == [5, 15, 50]
    assert best.loc["svm-linear", "gain"] == pytest.approx(0.92 - 0.86)
    # The supplement's text gives these as 7 % and 16.6 %.
    gains = best.loc[["svm-linear", "tree"], "relative_gain"]
    assert gains.tolist() == pytest.approx([0.07, 0.166], abs=0.001)


@pytest.mark.slow
def test_the_study_finds_the_planted_effect(quick):
    for name, n_rows in ("percentiles", 9), ("best", 3), ("nested", 2):
        rows = table(quick, name)
        assert len(rows) == n_rows
        assert (rows["balanced_accuracy"] > rows["chance_upper"]).all()
        assert set(rows["verdict"]) == {"above-chance"}
        assert rows["simulated"].all()
    (anova,) = table(quick, "anova").itertuples()
    assert (anova.df_between, anova.verdict, anova.f > 0) == (2, "not tested", True)
    assert filled_points(table(quick, "percentiles")) == 9
    assert all(exhibit["title"] for exhibit in Results.load(quick).info["exhibits"])
    assert {path.stem for path in (quick / "figures").iterdir()} >= {"offset", "percentiles"}


def test_the_tables_agree_with_scikit_learn(quick):
    tested = pd.read_csv(quick / "predictions.csv").query("pipeline == 'tree 100%'")
    # Each person's share of each fold is scored alone.
    cells = [own for _, own in tested.groupby(["subject", "fold"])]
    each = [precision_recall_fscore_support(c.label, c.prediction, zero_division=0) for c in cells]
    precision, recall, f1, _ = np.mean(each, axis=0)
    row = table(quick, "percentiles").query("classifier == 'tree' and percentile == 100").iloc[0]
    assert row["accuracy"] == pytest.approx((tested.label == tested.prediction).mean())
    assert row["precision_gap"] == pytest.approx(precision[1] - precision[0])
    means = row[["precision", "recall", "f1"]].tolist()
    assert means == pytest.approx([precision.mean(), recall.mean(), f1.mean()])


def test_trials_stay_in_one_fold_and_onsets_are_rounded_one_by_one(quick):
    tested = pd.read_csv(quick / "predictions.csv").query("pipeline == 'knn 5%'")
    trials = tested.groupby(["subject", "trial"])
    assert (trials["fold"].nunique() == 1).all()
    onsets = np.sort(next(iter(trials))[1]["onset"])
    assert np.rint((onsets - onsets[0]) * 128)[:6].tolist() == [0, 26, 51, 77, 102, 128]


@pytest.mark.slow
def test_the_study_is_at_chance_without_an_effect(tmp_path):
    run_study("staffa2023", tmp_path, params={"size": "quick", "effect": 0})
    for name in "percentiles", "nested":
        rows = table(tmp_path, name)
        assert set(rows["verdict"]) == {"not-above-chance"}
        # Three standard errors of 48 trials whose windows partly differ.
        assert (rows["balanced_accuracy"] - 0.5).abs().max() < 0.15


def people(manifest, *counts, seed=0):
    """A manifest of people with so many trials of each class, shuffled. Only amplitudes differ."""
    rng, raws, lines = np.random.default_rng(seed), {}, ["file,subject,label,onset,duration"]
    for subject, (n_high, n_low) in enumerate(counts):
        labels = rng.permutation(["high"] * n_high + ["low"] * n_low)
        shape = 4, 128 * (3 * len(labels) + 4)
        signal = rng.normal(0, 5 + 15 * n_high / len(labels), shape)
        raws[file := f"s{subject}_raw.fif"] = make_raw(signal, ["F3", "F4", "AF3", "AF4"], 128.0)
        lines += [f"{file},{subject},{label},{2 + 3 * n},2" for n, label in enumerate(labels)]
    return str(manifest(raws, *lines))


MIXES = (18, 2), (17, 3), (15, 5), (5, 15), (3, 17), (2, 18)


@pytest.mark.slow
def test_knowing_the_person_passes_for_a_finding_nowhere(manifest, tmp_path):
    params = {"size": "quick", "dataset": people(manifest, *MIXES), "percentiles": [5, 100]}
    tested = run_study("staffa2023", out := tmp_path / "out", params=params).predictions
    tested = tested[tested["pipeline"] == "svm-linear, percentile tuned"]
    assert balanced_accuracy_score(tested["label"], tested["prediction"]) > 0.75
    for name in "nested", "percentiles", "best":
        rows = table(out, name)
        assert {*rows["verdict"], *rows["accuracy verdict"]} == {"not-above-chance"}
        assert (rows["balanced_accuracy"] <= rows["chance_upper"]).all()
        assert (rows["balanced_accuracy"] - 0.5).abs().max() < 0.08
        assert (rows["accuracy"] - rows["accuracy_chance"]).abs().max() < 0.08
    assert set(table(out, "best")["relative_gain verdict"]) == {"not tested"}
    assert table(out, "anova")[["f", "p"]].isna().all(axis=None)
    assert filled_points(table(out, "percentiles")) == 0


@pytest.mark.parametrize(
    ("counts", "ran", "folds"),
    [([(4, 4)], "pooled", 4), ([(5, 0), (0, 5)] * 3, "cross-subject", 6)],
)
@pytest.mark.slow
def test_data_that_cannot_give_ten_pooled_folds_gets_others(manifest, tmp_path, counts, ran, folds):
    params = ONE | {"size": "default", "dataset": people(manifest, *counts)}
    results = run_study("staffa2023", out := tmp_path / "out", params=params)
    assert set(results.scores["evaluation"]) == {ran}
    assert f"ran {ran} in its default folds" in table(out, "left-out")["reason"][0]
    captions = {one["file"]: one["caption"] for one in results.info["exhibits"]}
    for file in "tables/nested.csv", "tables/best.csv", "figures/percentiles.png":
        assert f"The evaluation is {ran}, in {folds} folds." in captions[file]
    assert table(out, "nested")["verdict"].equals(
        results.summary()["verdict"][1:].reset_index(drop=True)
    )


@pytest.mark.slow
def test_real_data_scores_as_a_plain_script_does(real_data, tmp_path):
    dataset, paradigm = str(real_data / "eegmat" / "recordings.csv"), {"step": 2, "resample": 128}
    params = ONE | {
        "dataset": dataset,
        "paradigm": paradigm,
        "evaluation": {"name": "cross-subject"},
    }
    run_study("staffa2023", tmp_path, params=params | {"frontal": ["F3", "F4"]})
    (row,) = table(tmp_path, "percentiles").itertuples()

    # SciPy's band power of the unfiltered windows, and scikit-learn's folds and score.
    X, y, metadata = Windows(1, **paradigm).get_data(Recordings(dataset))
    hertz, power = periodogram(X, 128, "hann")
    bands = [(hertz >= low) & (hertz < high) for low, high in pairwise([1, 4, 8, 14, 30, 40])]
    X = np.log(np.hstack([power[..., band].sum(axis=-1) for band in bands]))
    svm = SVC(kernel="linear", class_weight="balanced")
    model = make_pipeline(StandardScaler(), SelectPercentile(percentile=5), svm)
    folds = {"groups": metadata["subject"], "cv": LeaveOneGroupOut()}
    expected = cross_val_score(model, X, y, scoring="balanced_accuracy", **folds).mean()
    assert row.balanced_accuracy == pytest.approx(expected, abs=0.03)
    # Rest always comes first.
    assert row.marks == "label-follows-time"
    assert row.verdict in ("confounded", "not-above-chance")
    assert table(tmp_path, "nested")["verdict"][1] == "not-above-chance"


def test_other_classes_rates_and_montages_run_and_what_they_lack_is_said(tmp_path):
    dataset = {"name": "simulated", "device": "muse", "classes": ["a", "b", "c"], "n_subjects": 2}
    results = run_study("staffa2023", tmp_path, params=ONE | {"dataset": dataset})
    assert not results.failures
    row = table(tmp_path, "percentiles").iloc[0]
    assert row["chance"] == pytest.approx(1 / 3)
    assert row.notna().all()
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert "F3, F4, AF3, AF4" in reasons["frontal asymmetry"]
    assert "two classifiers" in reasons["anova"]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"dataset": {"name": "simulated", "sfreq": 64}}, "Nyquist"),
        ({"dataset": {"name": "simulated", "duration": 0.5}}, "shorter than the window"),
        ({"classifiers": ["svm-lineal"]}, "Did you mean 'svm-linear'"),
        ({"frontal": ["F3"], "dataset": "never-read.csv"}, "a left and a right"),
        ({"percentiles": []}, "at least one"),
        ({"percentiles": [120]}, "at most 100"),
    ],
)
def test_what_cannot_run_is_refused_with_its_cause(params, message):
    with pytest.raises(EmoframeError, match=message):
        run_study("staffa2023", params=ONE | params)
