"""Ratings as numbers, several at once, and split at each subject's median."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr
from sklearn import metrics
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline

from emoframe import EmoframeError, evaluate, online
from emoframe.datasets import Recordings, Simulated
from emoframe.evaluations import CrossSubjectEvaluation, WithinSubjectEvaluation
from emoframe.io import read_recording
from emoframe.paradigms import Affect
from emoframe.pipelines import FitContext, fit_estimator
from emoframe.steps import Layout, make_steps
from emoframe.study import audit_study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
RATED = {"name": "affect", "task": "regression"}


def study(paradigm=RATED, pipelines=("bandpower-ridge",), evaluation="cross-subject", **data):
    dataset = {"name": "simulated", "n_trials": 12, "duration": 4, "effect": 2} | data
    keys = {"paradigm": paradigm, "pipelines": pipelines, "evaluation": evaluation}
    return {"dataset": dataset, **keys}


def test_the_measures_are_the_textbook_ones_over_each_subjects_trials(tmp_path):
    results = run_study(study(pipelines=["dummy", "bandpower-ridge"]), tmp_path)
    own = results.predictions.query("pipeline != 'dummy'")
    trials = own.groupby(["subject", "trial"])[["label", "prediction"]].mean()

    def measures(table):
        rated, said = table.to_numpy().T
        spread = rated.var() + said.var() + (rated.mean() - said.mean()) ** 2
        return {
            "score": pearsonr(rated, said).statistic,
            "concordance": 2 * np.cov(rated, said, ddof=0)[0, 1] / spread,
            "mae": metrics.mean_absolute_error(rated, said),
            "rmse": metrics.root_mean_squared_error(rated, said),
            "r2": metrics.r2_score(rated, said),
            "mae_of_mean": np.abs(rated - rated.mean()).mean(),
            "rmse_of_mean": rated.std(),
        }

    each = pd.DataFrame([measures(table) for _, table in trials.groupby("subject")])
    dummy, ridge = pd.read_csv(tmp_path / "summary.csv").to_dict("records")
    assert {name: ridge[name] for name in each} == pytest.approx(dict(each.mean()))
    rows = results.scores.query("pipeline != 'dummy'")[list(each)]
    assert rows.to_numpy() == pytest.approx(each.to_numpy())
    assert (dummy["score"], dummy["chance"], ridge["verdict"]) == (0, 0, "above-chance")
    page = (tmp_path / "report.html").read_text()
    assert "Predicted against rated" in page
    assert "nan" not in page.replace("rovenance", "")


@pytest.mark.parametrize(
    "last",
    [
        "svr",
        {"name": "random-forest-regressor", "n_estimators": 10},
        {"name": "xgboost-regressor", "n_estimators": 20},
        {"name": "network-regressor", "max_epochs": 30, "patience": 5, "learning_rate": 0.01},
    ],
    ids=str,
)
def test_each_regressor_finds_a_planted_rating(last):
    pipeline = {"name": "mine", "steps": ["bandpower", "standard-scaler", last]}
    evaluation = {"name": "pooled", "folds": 2}
    found = run_study(study(RATED, [pipeline], evaluation, n_subjects=3, n_trials=24)).summary()
    assert found["verdict"][0] == "above-chance"


def test_a_search_maximises_the_correlation_in_inner_folds():
    steps = ["bandpower", "standard-scaler", "svr"]
    searched = {"name": "mine", "steps": steps, "search": {"svr__epsilon": [100, 0.1]}}
    results = run_study(study(RATED, [searched], "within-subject", n_subjects=1, n_trials=30))
    assert results.folds["details"].str.contains('"svr__epsilon": 0.1').all()


@pytest.mark.parametrize(
    "steps",
    [
        ["xdawn", "tangent-space"],
        ["apicella2021-csp"],
        ["bandpower", "select-percentile"],
        ["bandpower", "lda"],
        [{"name": "union", "parts": ["hjorth", ["bandpower", "spuler2015-r2"]]}],
        [{"name": "best-channels", "n_channels": 1}, "bandpower"],
    ],
    ids=str,
)
def test_a_step_that_contrasts_classes_is_fitted_on_the_halves_of_ratings(steps):
    rng, layout = np.random.default_rng(0), Layout(128.0, ("F3", "F4", "O1"), 0.0)
    X, ratings = rng.normal(0, 10, (20, 3, 128)), rng.uniform(1, 9, 20)
    rated, split = (Pipeline(make_steps(steps, layout)) for _ in range(2))
    fit_estimator(rated, X, ratings, FitContext(np.arange(20)[:, None], metric="pearson_r"))
    split.fit(X, (ratings < np.median(ratings)).astype(int))
    assert rated.transform(X) == pytest.approx(split.transform(X))


@pytest.mark.parametrize("ranking", ["anova", "pipeline"])
def test_the_headset_study_finds_the_channel_of_a_rating(ranking, tmp_path):
    keys = study(n_subjects=3, n_trials=20, effect=4, effect_channel="O1")
    run_study(
        "headsets", tmp_path, params=keys | {"counts": [1], "devices": [], "ranking": ranking}
    )
    assert pd.read_csv(tmp_path / "tables/channel-ranking.csv")["channel"][0] == "O1"


def test_the_permutation_test_scores_ratings_as_a_run_does():
    audit = audit_study(study(n_subjects=3), permutations=19)
    test = audit.permutation["bandpower-ridge"]
    assert test["score"] == pytest.approx(audit.inflation["bandpower-ridge"]["honest"])
    assert (test["p_value"], test["null_mean"]) == (0.05, pytest.approx(0, abs=0.15))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pipelines": ["bandpower-lr"]}, "predicts classes, and the task is regression"),
        ({"paradigm": "affect"}, "predicts numbers, and the task is classification"),
        ({"evaluation": {"name": "pooled", "metric": "f1"}}, "f1 is a metric of classification"),
        ({"paradigm": RATED | {"target": "quadrants"}}, "is for one rating"),
        ({"paradigm": RATED | {"threshold": 5}}, "drop `threshold`"),
    ],
)
def test_what_does_not_suit_the_task_is_refused(changes, words):
    with pytest.raises(EmoframeError, match=words):
        run_study(study() | changes)


@pytest.mark.parametrize(
    ("fact", "evaluation", "noise"),
    [
        ("time", "cross-subject", 0.1),
        ("time", "pooled", 1.0),
        ("mood", "within-subject", 0.1),
        ("skewed clip", "pooled", 0.1),
        ("clip", "cross-subject", 0.3),
        ("session", "cross-subject", 0.6),
    ],
)
def test_a_rating_that_follows_a_confound_counts_only_if_more_is_predicted(fact, evaluation, noise):
    rng = np.random.default_rng(0)
    subject, trial = np.divmod(np.arange(8 * 40), 40)
    clip = np.concatenate([rng.permutation(20) for _ in range(16)])
    level = {
        "time": trial,
        "mood": np.sin(trial / 5 + subject),
        "clip": rng.normal(size=20)[clip],
        "skewed clip": rng.lognormal(size=20)[clip],
        "session": trial // 20,
    }[fact]
    level = level / level.std()
    design = {"subject": subject, "trial": trial, "evaluation": evaluation}
    design |= {"session": trial // 20} if fact == "session" else {}
    design |= {"stimulus": clip} if "clip" in fact else {}

    def judged(X, y, model):
        return evaluate(X, y, pipelines={"mine": model}, **design).summary().iloc[0]

    # These features know when a trial was, or what it showed, and nothing of how it was rated.
    address = np.eye(20)[clip] if "clip" in fact else trial[:, np.newaxis] / 40
    address = address + rng.normal(0, 0.001, address.shape)
    rated = level + rng.normal(0, noise, len(trial))
    fooled = judged(address, rated, KNeighborsRegressor(2 if fact == "mood" else 5))
    assert (fooled["verdict"], fooled["low"] > 0) == ("confounded", True)
    rated = level + rng.normal(0, 2, len(trial))
    real = judged(rated[:, np.newaxis] + rng.normal(size=(len(trial), 2)), rated, Ridge())
    assert real["verdict"] == "above-chance"


@pytest.fixture(scope="module")
def rest(real_data, tmp_path_factory):
    """eegmat's rest in trials of 10 s, with a rating planted in the amplitude of its alpha."""
    folder, rng, rows = tmp_path_factory.mktemp("rest"), np.random.default_rng(0), []
    for subject in range(8):
        raw = read_recording(real_data / "eegmat" / f"Subject0{subject}_1.edf").pick("eeg")
        raw = raw.crop(0, 120, include_tmax=False).resample(125)
        planted, gain = rng.uniform(1, 9, 12), np.ones(raw.n_times)
        gain[:] = np.repeat(2 ** ((planted - 5) / 4), 1250)
        raw[:] = raw.get_data() + (gain - 1) * raw.copy().filter(8, 13).get_data()
        raw.save(folder / f"{subject}_raw.fif")
        for n, rating in enumerate(planted):
            random, personal = rng.uniform(1, 9), subject + rng.normal(0, 0.3)
            rows.append(
                (f"{subject}_raw.fif", subject, 10 * n, 10, rating, random, personal, subject)
            )
    columns = "file subject onset duration planted random personal constant"
    pd.DataFrame(rows, columns=columns.split()).to_csv(folder / "rest.csv", index=False)
    return folder / "rest.csv"


@pytest.mark.parametrize("evaluation", ["cross-subject", "pooled"])
def test_on_real_rest_only_a_planted_rating_is_found(rest, evaluation):
    paradigm = RATED | {
        "target": ["planted", "random", "personal", "constant"],
        "fmin": 1,
        "fmax": 45,
    }
    summary = run_study(study(paradigm, evaluation=evaluation) | {"dataset": rest}).summary()
    found = summary.set_index("part")
    assert found.loc["planted", "score"] > 0.8
    nothing = "not-above-chance"
    assert list(found["verdict"]) == ["above-chance", nothing, nothing, "untestable"]


def test_several_targets_share_one_reading_and_equal_separate_studies():
    both, stages = {"name": "affect", "target": ["valence", "arousal"], "neutral": 1}, []
    asked = study(both, ["bandpower-lr"], n_subjects=3, seed=77)
    joint = run_study(asked, progress=lambda *stage: stages.append(stage)).predictions
    assert [done for stage, done, _ in stages if stage == "Reading"] == [0, 1, 2, 3]
    for target in both["target"]:
        alone = run_study(study(both | {"target": target}, ["bandpower-lr"], n_subjects=3, seed=77))
        own = joint[joint["part"] == target].drop(columns="part").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.predictions)


def test_the_median_is_learnt_from_training_trials_where_the_subject_is_known(manifest):
    ratings = np.array([1, 2, 3, 4, 5, 6, 7, 8, 8.5, 9])
    raws = {f"{n}.fif": Simulated(seed=n).simulate(1).raw for n in range(2)}
    rows = [f"{n}.fif,{n},{4 * t},2,{r - 3 * n}" for n in range(2) for t, r in enumerate(ratings)]
    dataset = Recordings(manifest(raws, "file,subject,onset,duration,valence", *rows))
    paradigm = Affect(threshold="median")
    assert list(paradigm.get_data(dataset)[1]) == (["low"] * 5 + ["high"] * 5) * 2
    across = CrossSubjectEvaluation(paradigm, dataset)
    across.process(["dummy"])
    assert list(across.results.predictions["label"]) == (["low"] * 5 + ["high"] * 5) * 2
    within = WithinSubjectEvaluation(paradigm, dataset, split="chronological-holdout", test_size=8)
    # Trained on the ratings 1 and 2, the subject's later trials are all high.
    with pytest.raises(EmoframeError, match="no subject is tested on two classes"):
        within.process(["dummy"])


def test_a_subject_with_one_rating_has_no_median_split_and_the_warning_names_the_rating(manifest):
    raws = {f"{n}.fif": Simulated(seed=n).simulate(1).raw for n in range(3)}
    rows = [f"{n}.fif,{n},{4 * t},2,{t % 2},{n and t % 2}" for n in range(3) for t in range(6)]
    dataset = manifest(raws, "file,subject,onset,duration,valence,arousal", *rows)
    paradigm = {"name": "affect", "threshold": "median", "target": ["valence", "arousal"]}
    results = run_study(study(paradigm, ["dummy"]) | {"dataset": dataset})
    assert list(results.summary()["subjects"]) == [3, 2]
    (warning,) = (text for text in results.info["warnings"] if "never differ" in text)
    assert warning.startswith("arousal: 0.fif has no epoch left")


@pytest.mark.slow
def test_a_model_of_a_rating_reloads_elsewhere_and_its_chunks_equal_predict(cli, tmp_path):
    model = online.train(study(RATED | {"causal": True, "fmin": 1}, n_subjects=2))
    online.save_model(model, tmp_path / "m.model")
    raw = Simulated(effect=2, seed=5).simulate(1).raw
    raw.save(tmp_path / "new_raw.fif", fmt="double")
    expected = online.predict(model, raw)
    assert (list(expected), expected["prediction"].std() > 0.5) == (["onset", "prediction"], True)
    command = [
        sys.executable,
        "-m",
        "emoframe",
        "predict",
        "m.model",
        "new_raw.fif",
        "--out",
        "p.csv",
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert pd.read_csv(tmp_path / "p.csv").to_numpy() == pytest.approx(expected.to_numpy())
    decoder = online.Decoder(model, raw.info["sfreq"], raw.ch_names)
    chunks = np.array_split(raw.get_data() * 1e6, 37, axis=1)
    live = [one.prediction for chunk in chunks for one in decoder.push(chunk)]
    assert live == pytest.approx(list(expected["prediction"]))
