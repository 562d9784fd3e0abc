import json

import numpy as np
import pandas as pd
import pytest
from pyriemann.spatialfilters import CSP
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

from emoframe.datasets import Recordings
from emoframe.errors import has_extra
from emoframe.io import make_raw
from emoframe.online import load_model, save_model, train
from emoframe.paradigms import Windows
from emoframe.study import run_study
from emoframe_apicella2021.dataset import SimulatedValence
from emoframe_apicella2021.filter_bank import BandCovariances

LDA_ALONE = {"size": "quick", "classifiers": ["lda"], "comparisons": [], "budget": 0}
WITHIN = {"name": "within-subject"}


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


@pytest.mark.slow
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


@pytest.mark.slow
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
        ("regressors=[lasso]", "'ridge'"),
        ("cnn=egnet", "Unknown pipeline 'egnet'"),
        ("dataset={name: simulated, sfreq: 64}", "Nyquist"),
        ("dataset={name: simulated, duration: 1}", "shorter than the window"),
    ],
)
def test_mistakes_are_explained(cli, tmp_path, setting, message):
    result = cli("run", "apicella2021", "--out", tmp_path, "--set", setting)
    assert result.exit_code == 2
    assert message in result.output


@pytest.mark.parametrize(
    ("dataset", "ran", "left_out"),
    [
        ({"n_subjects": 1, "n_trials": 12}, ["within-subject"], ["pooled", "cross-subject"]),
        ({"n_subjects": 6, "n_trials": 2}, ["pooled", "cross-subject"], ["within-subject"]),
    ],
)
def test_only_the_evaluations_that_the_data_supports_are_reported(tmp_path, dataset, ran, left_out):
    params = LDA_ALONE | {"dataset": {"name": "simulated", "duration": 4} | dataset}
    run_study("apicella2021", tmp_path, params=params)
    assert table(tmp_path, "proposed")["evaluation"].tolist() == ran
    assert table(tmp_path, "left-out")["left_out"].tolist() == [*left_out, "figure2"]


def test_too_few_trials_for_three_folds_fall_back_to_fewer(tmp_path):
    dataset = {"name": "simulated", "n_subjects": 1, "n_trials": 4, "duration": 4}
    results = run_study("apicella2021", tmp_path, params=LDA_ALONE | {"dataset": dataset})
    assert len(results.folds) == 2
    assert table(tmp_path, "proposed")["verdict"].tolist() == ["untestable"]
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert "default folds instead" in reasons["within-subject"]


def inner_scores(results):
    details = results.folds["details"].map(json.loads)
    scores = details.map(lambda steps: next(iter(steps.values()))["best_score"])
    return scores.groupby(results.folds["pipeline"]).agg(list)


@pytest.mark.slow
def test_table_3_at_full_size_refits_csp_as_the_proposed_method_does():
    dataset = {"name": "apicella2021-simulated", "n_subjects": 2, "sfreq": 128, "effect": 0}
    params = {"size": "full", "dataset": dataset, "classifiers": ["lda"], "budget": 5}
    params |= {"comparisons": ["filter-bank-csp"], "evaluation": WITHIN}
    scores = inner_scores(run_study("apicella2021", params=params))
    assert scores["filter-bank-csp/lda"] == scores["proposed/lda"]
    # Each is the best of five settings, on 17 trials.
    assert np.mean(scores["filter-bank-csp/lda"]) < 0.65


@pytest.mark.slow
def test_another_plugins_search_refits_csp_too():
    steps = ["apicella2021-fbcsp", "min-max-scaler", "iacoviello2015-tuned-svm"]
    study = {
        "dataset": {"name": "apicella2021-simulated", "n_subjects": 2, "sfreq": 128, "effect": 0},
        "paradigm": {"name": "windows", "length": 2, "step": 1},
        "pipelines": [{"name": "fbcsp-rbf", "steps": steps}],
        "evaluation": {"name": "pooled", "folds": 2},
    }
    results = run_study(study)
    assert np.mean(inner_scores(results)["fbcsp-rbf"]) < 0.65
    assert "tuned on" not in results.summary()["marks"].item()


@pytest.mark.slow
@pytest.mark.parametrize(("effect", "verdict"), [(3, "above-chance"), (0, "not-above-chance")])
def test_the_next_steps_find_a_planted_effect_and_nothing_else(need, tmp_path, effect, verdict):
    need(has_extra("torch"), "needs the torch extra")
    params = LDA_ALONE | {"budget": 2, "effect": effect, "cnn": True}
    params |= {"regressors": ["ridge", "svr", "ann"], "evaluation": WITHIN | {"folds": 3}}
    results = run_study("apicella2021", tmp_path, params=params)
    assert not results.failures
    networks, ratings = table(tmp_path, "cnn"), table(tmp_path, "ratings")
    assert networks["classifier"].tolist() == ["lda", "cnn"]
    assert ratings["regressor"].tolist() == ["ridge", "svr", "ann", "cnn"]
    assert {*networks["verdict"], *ratings["verdict"]} == {verdict}
    shared = ["score", "chance", "low", "high", "mae"]
    summary = results.summary().query("metric == 'pearson_r'")
    np.testing.assert_allclose(ratings[shared], summary[shared], atol=1e-9)
    assert all(exhibit["title"] for exhibit in results.info["exhibits"])


def test_ratings_follow_the_users_paradigm_and_any_pipeline_can_be_the_network(tmp_path):
    dataset = {"name": "simulated", "n_subjects": 1, "n_trials": 18, "duration": 2}
    params = LDA_ALONE | {"dataset": dataset, "regressors": ["ridge"], "cnn": "dummy"}
    params["paradigm"] = {"name": "affect", "target": "arousal", "threshold": "median"}
    params["evaluation"] = {"metric": "roc_auc"}
    results = run_study("apicella2021", tmp_path, params=params)
    assert any(one["caption"].startswith("cnn is dummy") for one in results.info["exhibits"])
    assert results.info["parts"]["ratings-within-subject"]["paradigm"]["target"] == "arousal"
    assert table(tmp_path, "ratings").set_index("regressor")["score"]["cnn"] == 0


def test_the_first_subjects_do_not_speak_for_the_others(manifest, tmp_path):
    rng, raws, lines = np.random.default_rng(0), {}, ["file,subject,label,onset,duration,valence"]
    everything = ["negative", "neutral", "positive"] * 3
    for subject, labels in enumerate([["neutral"] * 3, ["positive"] * 3, everything, everything]):
        raws[file := f"s{subject}_raw.fif"] = make_raw(
            rng.normal(0, 9, (2, 4096)), ["F3", "F4"], 128
        )
        for n, label in enumerate(labels):
            rating = rng.integers(1, 6) if subject > 1 else ""
            lines.append(f"{file},{subject},{label},{1 + 3 * n},2,{rating}")
    params = LDA_ALONE | {"dataset": str(manifest(raws, *lines)), "regressors": ["ridge"]}
    params |= {"paradigm": {"events": ["negative", "positive"]}, "classifiers": ["lda", "lda"]}
    params["evaluation"] = {"name": "cross-subject"}
    results = run_study("apicella2021", out := tmp_path / "out", params=params)
    assert "of the class 'negative'" in results.info["exhibits"][0]["caption"]
    assert table(out, "ratings")["regressor"].tolist() == ["ridge"]
    assert any("that `events` left out" in text for text in results.info["warnings"])


@pytest.mark.slow
def test_the_network_goes_into_a_model_file(need, tmp_path):
    need(has_extra("torch"), "needs the torch extra")
    study = {
        "dataset": {"name": "simulated", "n_subjects": 1, "n_trials": 4, "sfreq": 512},
        "paradigm": "windows",
        "pipelines": [{"name": "apicella2021-cnn", "max_epochs": 1}],
        "evaluation": "within-subject",
    }
    model = train(study)
    save_model(model, tmp_path / "model")
    X = np.random.default_rng(0).normal(size=(3, len(model.ch_names), 1024))
    scores = [one.classify(one.features(X))[1] for one in (model, load_model(tmp_path / "model"))]
    np.testing.assert_array_equal(*scores)


def plain_score(manifest):
    """Leave each subject out, with pyRiemann's CSP and scikit-learn's k-NN on our bands."""
    paradigm = Windows(2, 1, fmin=0.5, fmax=48.5, resample=128)
    X, y, metadata = paradigm.get_data(Recordings(manifest))
    bands, scores = BandCovariances(sfreq=128).transform(X).swapaxes(0, 1), []
    for subject in metadata["subject"].unique():
        seen = (metadata["subject"] != subject).to_numpy()
        features = np.hstack([CSP(19).fit(band[seen], y[seen]).transform(band) for band in bands])
        knn = KNeighborsClassifier().fit(features[seen], y[seen])
        scores.append(balanced_accuracy_score(y[~seen], knn.predict(features[~seen])))
    return np.mean(scores)


@pytest.mark.slow
def test_real_subjects_get_the_scores_of_a_plain_script(real_data, tmp_path):
    params = {"dataset": str(real_data / "eegmat" / "recordings.csv"), "comparisons": []}
    params |= {"classifiers": ["knn"], "budget": 0, "regressors": ["ridge"]}
    run_study("apicella2021", tmp_path, params=params | {"evaluation": {"name": "cross-subject"}})
    proposed = table(tmp_path, "proposed")
    assert proposed["score"].item() == pytest.approx(plain_score(params["dataset"]), abs=0.002)
    # Rest always comes first, so time could explain the score.
    assert proposed[["verdict", "marks"]].values.tolist() == [["confounded", "label-follows-time"]]
    reasons = table(tmp_path, "left-out").set_index("left_out")["reason"]
    assert "no rating 'valence'" in reasons["ratings"]
