import json

import pandas as pd
import pytest
import yaml

import emoframe
from emoframe import EmoframeError
from emoframe.study import run_study

DATASET = {
    "name": "simulated",
    "n_subjects": 3,
    "n_trials": 12,
    "duration": 4,
    "channels": ["AF3", "AF4", "F3", "F4", "Cz", "O1", "O2", "Pz"],
    "effect_channel": "O1",
    "band": [15, 25],
    "effect": 3,
}
WINDOWS = {"name": "windows", "length": 2, "step": 2}
STUDY = {
    "dataset": DATASET,
    "paradigm": WINDOWS,
    "pipelines": ["bandpower-lr"],
    "evaluation": "cross-subject",
}


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


def headsets(out, **params):
    return run_study("headsets", out, params={"study": STUDY, "counts": []} | params)


@pytest.mark.slow
def test_a_study_file_is_scored_on_every_device_and_on_its_best_channels(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    settings = ["--set", f"study={tmp_path / 'study.yaml'}", "--set", "importance=true"]
    result = cli("run", "headsets", "--out", tmp_path, *settings)
    assert result.exit_code == 0
    assert "helmate is enough" in result.stdout
    assert "<h1>helmate is enough" in (tmp_path / "report.html").read_text("utf-8")
    devices = table(tmp_path, "headsets").set_index("set")
    assert devices.loc["emotiv-epoc", "score"] > 0.85
    assert devices.loc["stat-x10", "score"] < 0.7
    verdicts = devices.loc[["emotiv-epoc", "stat-x10"], "verdict"]
    assert list(verdicts) == ["above-chance", "not-above-chance"]
    assert list(devices.loc["emotiv-insight", ["n_channels", "missing"]]) == [3, "T7 T8"]
    assert devices.loc["muse", "note"] == "The data has none of its channels."
    assert "movable" in devices.loc["openbci-cyton", "note"]
    assert devices.loc[["muse", "openbci-cyton"], "score"].isna().all()
    counts = table(tmp_path, "electrodes")
    assert list(counts["n_channels"]) == [2, 4, 8]
    assert counts["score"][0] > 0.85
    assert table(tmp_path, "channel-ranking")["channel"][0] == "O1"
    assert table(tmp_path, "importance").set_index("channel")["importance"].idxmax() == "O1"
    assert {f.stem for f in (tmp_path / "figures").iterdir()} >= {"headsets", "importance"}


@pytest.mark.parametrize(
    ("effect", "answer"),
    [(0, "No headset is above chance, and neither"), (3, "No headset is shown to be enough")],
)
def test_no_headset_is_recommended_at_chance(tmp_path, effect, answer):
    params = {"devices": ["stat-x10"], "importance": not effect, "dataset.effect": effect}
    assert headsets(tmp_path, **params).info["headline"][0].startswith(answer)
    assert not list(tmp_path.glob("*/importance*"))


@pytest.mark.parametrize("preprocess", [[], ["average-reference"]])
def test_a_headsets_score_is_that_of_recording_with_it_alone(registry, tmp_path, preprocess):
    class Plugin:
        @emoframe.hookimpl
        def emoframe_devices(self):
            return [emoframe.Device("band", ["af3", "EEG AF4", "PZ"], 128.0)]

    registry.register(Plugin(), "band")
    paradigm = WINDOWS | {"preprocess": preprocess}
    found = headsets(tmp_path, devices=["band"], paradigm=paradigm).predictions
    alone = run_study(STUDY | {"paradigm": paradigm | {"channels": ["AF3", "AF4", "Pz"]}})
    own = found[found["pipeline"] == "bandpower-lr on band"]
    assert list(own["score_positive"]) == pytest.approx(list(alone.predictions["score_positive"]))


@pytest.mark.parametrize("ranking", ["anova", "pipeline"])
def test_the_test_subject_has_no_say_in_the_ranking(tmp_path, ranking):
    def first_fold(n_subjects, **evaluation):
        params = {"devices": [], "counts": [1], "ranking": ranking}
        folds = headsets(
            tmp_path,
            dataset=DATASET | {"n_subjects": n_subjects, "effect": 0},
            evaluation={"name": "cross-subject", "split": "chronological-holdout", **evaluation},
            **params,
        ).folds
        return json.loads(folds["details"].iloc[-1])["best-channels.rank"]["ranking"]

    # The same two training subjects, with one or with three others to test on.
    assert first_fold(3, test_size=1) == first_fold(5, test_size=3) != first_fold(5, test_size=1)


def test_each_held_out_dataset_keeps_its_own_score(tmp_path):
    datasets = [DATASET | {"code": "loud"}, DATASET | {"code": "silent", "effect": 0, "seed": 1}]
    study = STUDY | {"dataset": None, "datasets": datasets, "evaluation": "cross-dataset"}
    summary = headsets(tmp_path, study=study, devices=["emotiv-epoc"]).summary()
    expected = summary[summary["part"] == "headsets"]
    found = table(tmp_path, "headsets").query("set == 'emotiv-epoc'")
    assert list(found["dataset"]) == ["loud", "silent"]
    assert list(found["score"]) == pytest.approx(list(expected["score"]))


def test_a_pipeline_that_needs_an_electrode_costs_only_its_own_score(tmp_path):
    steps = [{"name": "pick-channels", "channels": ["F3", "F4"]}, "bandpower", "lda"]
    results = headsets(
        tmp_path,
        pipelines=["bandpower-lr", {"name": "frontal", "steps": steps}],
        devices=["emotiv-insight", "stat-x10"],
        counts=[20],
    )
    scores = table(tmp_path, "headsets").set_index(["set", "pipeline"])
    assert list(scores.index[scores["score"].isna()]) == [("emotiv-insight", "frontal")]
    assert "lacks the channel(s) F3, F4" in scores.loc[("emotiv-insight", "frontal"), "note"]
    assert "The data has 8 channels, so the best 20 are not scored." in results.info["warnings"]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"devices": ["emotiv-epok"]}, "Did you mean 'emotiv-epoc'"),
        ({"counts": [0]}, "at least 1"),
        ({"study": "headsets"}, "several benchmarks"),
        ({"study": STUDY | {"dataset": None, "datasets": [DATASET] * 2}}, "one at a time"),
    ],
)
def test_mistakes_are_named(params, message):
    with pytest.raises(EmoframeError, match=message):
        headsets(None, **params)
