import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import precision_recall_fscore_support

from emoframe.errors import EmoframeError
from emoframe.io import make_raw
from emoframe.study import run_study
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
    )
    assert anova_table(sweep).loc[0, ["f", "f_critical"]].round(2).tolist() == [94.61, 2.07]
    best = best_table(sweep).set_index("classifier")
    assert best.loc[["svm-linear", "tree", "knn"], "percentile"].tolist() == [5, 15, 50]
    assert best.loc["svm-linear", "gain"] == pytest.approx(0.92 - 0.86)


def test_the_study_finds_the_planted_effect(quick):
    for name, n_rows in ("percentiles", 9), ("best", 3), ("nested", 2):
        rows = table(quick, name)
        assert len(rows) == n_rows
        assert (rows["balanced_accuracy"] > rows["chance_upper"]).all()
        assert set(rows["verdict"]) == {"above-chance"}
        assert rows["simulated"].all()
    assert table(quick, "anova")["df_between"].item() == 2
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


def test_the_study_is_at_chance_without_an_effect(tmp_path):
    run_study("staffa2023", tmp_path, params={"size": "quick", "effect": 0})
    for name in "percentiles", "nested":
        rows = table(tmp_path, name)
        assert ((rows["balanced_accuracy"] - 0.5).abs() < rows["chance_upper"] - 0.5).all()


def test_knowing_the_person_is_not_decoding(manifest, tmp_path):
    """People differ in amplitude and in their mix of classes, and the labels mean nothing."""
    rng, raws, lines = np.random.default_rng(0), {}, ["file,subject,label,onset,duration"]
    for subject in range(8):
        common, rare = ("high", "low") if subject % 2 else ("low", "high")
        noise = rng.normal(0, 5 + 10 * (subject % 2), (4, 128 * 50))
        raws[file := f"s{subject}_raw.fif"] = make_raw(noise, ["F3", "F4", "AF3", "AF4"], 128.0)
        labels = rng.permutation([common] * 12 + [rare] * 3)
        lines += [f"{file},{subject},{label},{2 + 3 * n},2" for n, label in enumerate(labels)]
    params = ONE | {"dataset": str(manifest(raws, *lines))}
    tested = run_study("staffa2023", tmp_path / "out", params=params).predictions
    tested = tested[tested["pipeline"] == "svm-linear, percentile tuned"]
    assert (tested["label"] == tested["prediction"]).mean() > 0.7
    nested = table(tmp_path / "out", "nested")
    assert nested["verdict"].tolist() == ["not-above-chance"] * 2
    assert set(nested["accuracy_verdict"]) == {"not-above-chance"}
    assert (nested["balanced_accuracy"] < nested["chance_upper"]).all()
    assert nested["balanced_accuracy"][0] == pytest.approx(0.5, abs=0.05)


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
        ({"percentiles": []}, "at least one"),
        ({"percentiles": [120]}, "at most 100"),
    ],
)
def test_what_cannot_run_is_refused_with_its_cause(params, message):
    with pytest.raises(EmoframeError, match=message):
        run_study("staffa2023", params=ONE | params)
