import json

import numpy as np
import pandas as pd
import pytest

from emoframe import online
from emoframe.io import read_recording
from emoframe.study import run_study
from emoframe_spuler2015.detection import alarm_summary, event_scores
from emoframe_spuler2015.simulation import error_waveform

WEIGHTS = {"Fz": 1.0, "Cz": 1.0, "F3": 0.5, "F4": 0.5, "C3": 0.5, "C4": 0.5}
CHRONOLOGICAL = {"name": "within-subject", "split": "chronological", "folds": 5}


def plant(real_data, folder, microvolts, n_subjects=4):
    """Add an error waveform every 5 to 8 s to three minutes of each subject's resting EEG."""
    rng, rows = np.random.default_rng(0), []
    for subject in range(n_subjects):
        raw = read_recording(real_data / "eegmat" / f"Subject{subject:02d}_1.edf").resample(128)
        onsets = np.cumsum(rng.integers(5 * 128, 8 * 128, 40)) / 128
        onsets = onsets[onsets < raw.times[-1] - 2]
        jittered = np.random.default_rng(subject).normal(onsets, 0.015)
        wave = sum(error_waveform("execution", raw.times - onset) for onset in jittered)
        for channel, weight in WEIGHTS.items():
            raw[channel] = raw.get_data(channel) + 1e-6 * microvolts * weight * wave
        raw.save(file := folder / f"{subject}_raw.fif")
        rows += [(file.name, subject, "slip", onset) for onset in onsets]
    table = pd.DataFrame(rows, columns=["file", "subject", "label", "onset"])
    table.to_csv(folder / "planted.csv", index=False)
    return folder / "planted.csv"


def evaluate(manifest, paradigm, pipeline):
    study = {"dataset": manifest, "paradigm": paradigm, "evaluation": CHRONOLOGICAL}
    results = run_study(study | {"pipelines": [pipeline]})
    assert not results.failures
    return results


@pytest.fixture(scope="module")
def planted(real_data, tmp_path_factory):
    return plant(real_data, tmp_path_factory.mktemp("planted"), 20)


@pytest.fixture(scope="module")
def untouched(real_data, tmp_path_factory):
    return plant(real_data, tmp_path_factory.mktemp("untouched"), 0)


# With about 100 errors, guessing gives an AUC of 0.5 with a standard error of up to 0.04.
@pytest.mark.parametrize(
    ("paradigm", "pipeline"),
    [("errp-sync", "spuler2015-temporal"), ("errp-async", "spuler2015-async")],
)
@pytest.mark.slow
def test_a_planted_error_is_found_and_nothing_is_without_it(planted, untouched, paradigm, pipeline):
    assert evaluate(planted, paradigm, pipeline).scores["roc_auc"].mean() > 0.7
    empty = evaluate(untouched, paradigm, pipeline).scores["roc_auc"].mean()
    assert empty == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_the_detector_keeps_its_rate_and_catches_only_what_is_there(planted, untouched):
    paradigm = {"name": "errp-async", "fmin": 0.5, "causal": True}
    pipeline = {"name": "spuler2015-detector", "alarms_per_minute": 3}
    found, empty = (
        alarm_summary(evaluate(manifest, paradigm, pipeline)).iloc[-1]
        for manifest in (planted, untouched)
    )
    assert found["caught_share"] >= 0.65
    assert found[["verdict", "marks"]].tolist() == ["above-chance", ""]
    assert 1.5 <= found["false_alarms_per_minute"] <= 4.5
    assert 1.5 <= empty["false_alarms_per_minute"] <= 4.5
    # Of about 100 errors, chance catches 6 with a standard deviation of 2.4.
    assert empty["caught_share"] == pytest.approx(empty["chance_share"], abs=0.07)
    assert empty["verdict"] == "not-above-chance"


def test_the_detector_keeps_near_its_rate_in_another_recording(planted, real_data):
    """Each of eegmat's files was cleaned by itself, so their quietest components differ."""
    study = {"dataset": planted, "pipelines": ["spuler2015-detector"], "evaluation": CHRONOLOGICAL}
    study["paradigm"] = {"name": "errp-async", "fmin": 0.5, "causal": True}
    model = online.train(study, subjects=[0])
    minute = online.predict(model, real_data / "eegmat" / "Subject00_2.edf")
    assert (minute["prediction"] != "none").sum() < 15


@pytest.mark.slow
def test_the_study_takes_cut_epochs_as_far_as_they_go(real_data):
    manifest = str(real_data / "uci-erp" / "recordings.csv")
    params = {
        "dataset": {"name": "recordings", "manifest": manifest, "subjects": [1, 2]},
        "paradigm": {"errors": ["nonmatch"], "correct": "match", "channels": ["Fz", "Cz", "Pz"]},
        "size": "quick",
    }
    results = run_study("spuler2015", params=params)
    summary = results.summary().set_index("pipeline")
    assert set(summary["part"]) == {"sync: nonmatch vs match"}
    assert summary.loc["spuler2015-temporal", "verdict"] == "above-chance"
    assert any("holds cut epochs" in text for text in results.info["warnings"])


def test_the_slides_method_catches_errors_and_selects_the_planted_channels(planted):
    results = evaluate(planted, "errp-async", "spuler2015-async")
    events = event_scores(results.predictions, threshold=1.0).mean(numeric_only=True)
    assert events["caught_share"] > events["chance_share"] + 0.2
    names = results.info["datasets"]["planted"]["ch_names"]
    best = [json.loads(text)["select"]["selected"][0] // 12 for text in results.folds["details"]]
    assert {names[channel] for channel in best} <= set(WEIGHTS)


def test_faces_against_houses_score_near_the_reference(real_data):
    results = run_study(
        {
            "dataset": {
                "name": "recordings",
                "manifest": str(real_data / "muse-n170" / "recordings.csv"),
                "events": {"house": 1, "face": 2},
                "subjects": [1],
            },
            "paradigm": {"name": "erp", "tmax": 0.9, "fmin": 1, "fmax": 30, "reject": 100},
            "pipelines": ["spuler2015-temporal"],
            "evaluation": CHRONOLOGICAL | {"metric": "roc_auc"},
        }
    )
    assert results.scores["score"].item() == pytest.approx(0.67, abs=0.03)
