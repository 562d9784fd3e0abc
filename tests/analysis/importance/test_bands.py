import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import log_loss

from emoframe import EmoframeError
from emoframe.analysis.importance import exchange, importance, importance_figure
from emoframe.analysis.importance.parts import Partition
from emoframe.steps import Layout
from emoframe.study import Study, run_study

STUDY = {
    "dataset": {
        "name": "simulated",
        "n_subjects": 4,
        "n_trials": 16,
        "duration": 2,
        "channels": ["F3", "F4", "C3", "O2"],
        "effect": 3,
        "effect_channel": "C3",
        "band": [15, 25],
    },
    "paradigm": {"name": "windows", "length": 2, "step": 2},
    "pipelines": ["bandpower-lr"],
    "evaluation": {"name": "cross-subject", "calibration": "all"},
}


def test_only_the_band_of_the_channel_is_exchanged():
    time = np.arange(256) / 128
    alpha, beta = (np.sin(2 * np.pi * hertz * time + 1) for hertz in (10.3, 21.7))
    X = np.tile(alpha + beta + 20 * time, (1, 2, 1))
    parts = Partition("band-channel").parts(Layout(128, ("F3", "F4")), 256)
    (part,) = (one for one in parts if one.names == [{"band": "alpha", "channel": "F4"}])
    found = part.exchanged(X, np.tile(3 * alpha - 20 * time, (1, 2, 1)))
    np.testing.assert_array_equal(found[0, 0], X[0, 0])
    assert np.std(found[0, 1] - (3 * alpha + beta + 20 * time)) < 0.15 * np.std(2 * alpha)


@pytest.mark.slow
def test_the_planted_band_and_channel_are_found_whatever_the_features(tmp_path):
    pipelines = ["dummy", "tangent-lr", "bandpower-standardised-lr"]
    params = {"study": STUDY, "pipelines": pipelines, "n_repeats": 1, "by": "band-channel"}
    results = run_study("importance", tmp_path, params=params)
    table = pd.read_csv(tmp_path / "tables" / "importance-band-channel.csv")
    tops = table.loc[table.groupby("pipeline")["importance"].idxmax()]
    assert tops[["band", "channel"]].to_numpy().tolist() == [["beta", "C3"]] * 2
    assert ((tops["low"] < tops["importance"]) & (tops["tested_over"] == "4 subjects")).all()
    assert "beta at C3" in " ".join(results.info["headline"])
    assert "The importance of dummy. Its verdict is not-above" in results.info["warnings"][0]


def test_the_band_behind_a_rating_is_found():
    study = STUDY | {"paradigm": {"name": "affect", "length": 2, "task": "regression"}}
    evaluation = Study.from_mapping(study).make_evaluation()
    table = importance(evaluation, "bandpower-ridge", by="band", n_repeats=1).set_index("band")
    assert table["importance"].idxmax() == "beta"
    assert table["measure"].iloc[0] == "squared error"


def test_a_calibrated_pipeline_is_questioned_as_it_was_scored(monkeypatch):
    found, losses = [], exchange.losses
    monkeypatch.setattr(exchange, "losses", lambda *a: found.append(losses(*a)) or found[-1])
    study = STUDY | {"pipelines": ["bandpower-standardised-lr"]}
    study["evaluation"] = {"name": "cross-subject", "calibration": 12}
    options = {"by": "band", "bands": {"beta": (13, 30)}, "n_repeats": 1}
    importance(Study.from_mapping(study).make_evaluation(), *study["pipelines"], **options)
    scored = run_study(study).predictions
    intact = np.concatenate(found[1::2]).mean()
    assert intact == pytest.approx(log_loss(scored["label"], scored["score_positive"]))


def test_nothing_is_mapped_at_chance(tmp_path):
    results = run_study("importance", tmp_path, params={"study": STUDY, "dataset.effect": 0})
    assert results.info["headline"][0] == "Nothing is mapped: no pipeline is above chance."
    assert not list(tmp_path.glob("*/importance*"))


@pytest.mark.parametrize(
    ("verdict", "text", "maps"),
    [("not-above-chance", "Not drawn", 0), ("confounded", "label-follows-time", 1)],
)
def test_the_figure_says_what_is_wrong(verdict, text, maps):
    table = pd.DataFrame({"channel": ["F3", "F4", "C3", "O2"], "importance": [1.0, 0, 0, 0]})
    axes = importance_figure(table.assign(verdict=verdict, marks="label-follows-time")).axes[0]
    assert len(axes.images) == maps
    assert any(text in one.get_text().replace("-\n", "-") for one in axes.texts)


def test_a_band_that_the_epochs_lack_is_refused():
    with pytest.raises(EmoframeError, match="below 64 Hz"):
        Partition("band", bands={"high": (70, 90)}).parts(Layout(128, ("F3",)), 256)
