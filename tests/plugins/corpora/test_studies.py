import numpy as np
import pandas as pd
import pytest

from emoframe import EmoframeError
from emoframe.study import run_study
from emoframe_corpora import studies


def run(name, path, **params):
    results = run_study(name, params={"path": str(path), "pipelines": ["dummy"], **params})
    assert not results.failures
    return results


@pytest.mark.parametrize(
    ("name", "params", "n_trials", "classes"),
    [
        ("deap", {}, 40, "high low"),
        ("dreamer", {"protocol": "cross-subject", "target": "arousal"}, 36, "high low"),
        ("amigos", {}, 16, "high low"),
        ("seed-iv", {"sessions": [1]}, 24, "fear happy neutral sad"),
        ("faced", {"protocol": "within-subject", "target": "valence"}, 24, "negative positive"),
    ],
)
def test_each_trial_is_tested_in_one_fold(downloads, name, params, n_trials, classes):
    predictions = run(name, downloads / name, **params).predictions
    folds = predictions.groupby("trial")["fold"].nunique()
    assert folds.tolist() == [1] * n_trials
    assert sorted(set(predictions["label"])) == classes.split()


def test_seed_tests_the_last_six_clips(downloads):
    predictions = run("seed", downloads / "seed", sessions=[1]).predictions
    assert set(predictions["trial"]) == {f"s10r{clip}t1" for clip in range(10, 16)}


def test_a_subject_with_nothing_left_does_not_stop_amigos(tmp_path, write):
    write.amigos(tmp_path / "Data_Preprocessed_P01.mat")
    for subject in "09", "12":
        nothing = dict.fromkeys(range(1, 21), np.full((900, 17), np.nan))
        write.amigos(tmp_path / f"Data_Preprocessed_P{subject}.mat", nothing)
    results = run("amigos", tmp_path)
    assert set(results.scores["subject"].astype(int)) == {1}
    assert sum(row["n"] for row in results.info["dropped"] if "NaN" in row["reason"]) == 32


def test_trials_in_video_order_have_no_chronological_split(downloads):
    study = {
        "dataset": {"name": "amigos", "path": str(downloads / "amigos")},
        "paradigm": "affect",
        "pipelines": ["dummy"],
        "evaluation": {"name": "within-subject", "split": "chronological"},
    }
    with pytest.raises(EmoframeError, match="order"):
        run_study(study)


def test_gameemo_finds_a_planted_rhythm_from_the_command_line(tmp_path, write, cli):
    rng, times = np.random.default_rng(0), np.arange(512) / 128

    def signal(game):
        return rng.normal(0, 5, (14, 512)) + 10 * np.sin(
            2 * np.pi * (6, 10, 20, 35)[game - 1] * times
        )

    for subject in 1, 2, 5:
        write.gameemo(tmp_path / "GAMEEMO", subject, signal)
    result = cli("run", "gameemo", "--set", f"path={tmp_path}", "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    scores = pd.read_csv(tmp_path / "out" / "results.csv").groupby("pipeline")["score"].mean()
    assert scores["dummy"] == 0.25
    assert scores["bandpower-lr"] > 0.9


def test_a_study_without_its_data_says_where_to_apply(cli, tmp_path):
    result = cli("run", "deap", "--out", tmp_path)
    assert result.exit_code == 2
    assert "apply for it at https://" in result.stderr


@pytest.mark.parametrize(
    "name", ["deap", "dreamer", "amigos", "seed", "seed_iv", "faced", "gameemo"]
)
def test_studies_pass_new_stimuli_to_their_evaluation(downloads, monkeypatch, name):
    monkeypatch.setattr(studies.Study, "from_mapping", lambda mapping: mapping["evaluation"])
    study, path = getattr(studies, name), downloads / name.replace("_", "-")
    shared = study(path)
    shared = {"name": shared} if isinstance(shared, str) else shared
    assert study(path, stimuli="new") == shared | {"stimuli": "new"}
