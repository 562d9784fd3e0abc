import json

import numpy as np
import pandas as pd
import pytest

from emoframe import online
from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.io import make_raw
from emoframe.pipelines import FitContext
from emoframe.study import run_study
from emoframe_spuler2015.detection import alarm_summary, event_scores
from emoframe_spuler2015.detector import Detector
from emoframe_spuler2015.features import Waveform
from emoframe_spuler2015.matched_filter import MatchedFilter
from emoframe_spuler2015.simulation import SimulatedErrors
from emoframe_spuler2015.threshold import ScoredWindows, inner_folds

DATA = {"n_subjects": 1, "minutes": 3, "sfreq": 100, "channels": ["F3", "F4", "FCz", "Cz", "Pz"]}


def study(detector=None, paradigm=None, data=None, evaluation=None):
    return {
        "dataset": {"name": "spuler2015-simulated", **DATA, **(data or {})},
        "paradigm": {"name": "errp-async", "fmin": 0.5, "causal": True, **(paradigm or {})},
        "pipelines": [{"name": "spuler2015-detector", **(detector or {})}],
        "evaluation": evaluation or {"name": "within-subject", "split": "chronological"},
    }


def test_the_waveform_is_means_of_samples_less_their_own():
    X = np.random.default_rng(0).normal(50, 1, (3, 2, 100))
    means = X[..., 10:90].reshape(3, 2, 20, 4).mean(axis=-1)
    np.testing.assert_allclose(Waveform(sfreq=100).transform(X), means - means.mean(-1)[..., None])
    assert Waveform(sfreq=100).transform(X[..., :50]).shape == (3, 2, 10)
    assert Waveform(sfreq=20).transform(X[..., :20]).shape == (3, 2, 16)


def test_the_filter_is_not_misled_by_artefacts_or_by_flat_and_loose_channels():
    rng = np.random.default_rng(0)
    X, wave = rng.standard_normal((1200, 5, 20)), 2 * np.sin(np.arange(20))
    X[:40, 0] += wave
    X[:, 3], X[:, 4] = 0, 1000 * X[:, 4]
    X[100::50] *= 100
    fitted = MatchedFilter().fit(X, [np.arange(20)], np.arange(40, 600))
    scores = fitted.decision_function(X)[:, 0]
    assert scores[20:40].mean() > 4
    assert np.abs(scores[600::50]).max() < 4
    assert scores[600:].std() == pytest.approx(1, abs=0.15)
    assert np.isfinite(fitted.decision_function(np.zeros((1, 5, 20)))).all()


def test_the_filter_does_not_lean_on_what_cleaning_silenced_in_one_recording():
    rng = np.random.default_rng(0)
    cleaned, uncleaned = rng.standard_normal((2, 1000, 16, 20))
    cleaned -= cleaned.mean(axis=1, keepdims=True)
    cleaned[:40, :4] += np.sin(np.arange(20))
    fitted = MatchedFilter().fit(cleaned, [np.arange(40)], np.arange(40, 1000))
    # With a shrinkage of 0.02 the new scores spread 13 times as widely.
    assert fitted.decision_function(uncleaned).std() < 4


def test_a_threshold_worked_out_on_paper():
    starts, scores = np.arange(960) / 16, np.zeros(960)
    # A burst counts once, unless the detector never rests.
    scores[[100, 101, 102, 300, 500, 700]] = 9, 8, 7, 6, 4, 2
    nothing = np.zeros(960, bool)
    minute = ScoredWindows(scores, starts, np.zeros(960, int), nothing, ~nothing)
    assert minute.threshold(2, 1) == (6, 1)
    assert minute.threshold(2.5, 1) == (5, 1)
    assert minute.threshold(2, 0) == (8, 1)
    assert minute.threshold(0.1, 1)[0] > minute.threshold(0.5, 1)[0] > 9


def test_the_rest_after_a_long_error_leaves_no_room_for_false_alarms():
    # Training has no window for 1 s before the one error and 3 s after it.
    starts = np.delete(np.arange(960) / 16, np.r_[145:160, 161:208])
    is_onset = starts == 10
    scores = np.where(is_onset, 9, starts / 100)
    minute = ScoredWindows(scores, starts, np.zeros(len(starts), int), is_onset, ~is_onset)
    for refractory, quiet in (0.5, 1.0625), (2, 2.5625), (5, 3.5625):
        assert minute.threshold(3, refractory)[1] == pytest.approx(56.0625 / (60 - quiet))


@pytest.mark.parametrize("by_subject", [False, True])
def test_inner_folds_are_consecutive_whole_and_purged(by_subject):
    starts = np.arange(1200) / 4
    subjects, trials = np.arange(1200) // 400, np.random.default_rng(0).permutation(60).repeat(20)
    context = FitContext(
        np.column_stack([subjects, trials] if by_subject else [trials]),
        np.column_stack([starts, starts + 1]),
        places=np.column_stack([subjects, subjects]),
    )
    is_onset = np.arange(1200) % 20 == 10
    folds = inner_folds(context, is_onset, ~is_onset, 5)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(1200))
    for train, test in folds:
        assert not set(context.groups[train]) & set(context.groups[test])
        assert np.abs(np.subtract.outer(starts[train], starts[test])).min() >= 1
        assert len(set(subjects[test])) == (1 if by_subject else 3)
        assert np.sum(np.diff(test) > 1) == (0 if by_subject else 2)


def test_one_error_is_enough_to_fit_and_none_is_refused():
    starts = np.arange(400) / 8
    context = FitContext(np.zeros((400, 1), int), np.column_stack([starts, starts + 1]))
    X, y = np.random.default_rng(0).standard_normal((400, 2, 10)), np.full(400, "none")
    with pytest.raises(EmoframeError, match=r"it has 0 error\(s\)"):
        Detector().fit(X, y, context=context)
    y[200] = "slip"
    assert np.isfinite(Detector(6).fit(X, y, context=context).threshold_)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "refractory", "effect", "paradigm"),
    [(3, 1, 0, {}), (10, 2, 1, {"step": 0.03, "length": 0.7}), (6, 0.5, 2, {"step": 0.1})],
)
def test_false_alarms_come_at_the_rate_asked_for(rate, refractory, effect, paradigm):
    detector = {"alarms_per_minute": rate, "refractory": refractory}
    results = run_study(study(detector, paradigm, {"minutes": 20, "effect": effect}))
    mean = alarm_summary(results).iloc[-1]
    # Three standard deviations of a count of independent events.
    assert mean["false_alarms"] == pytest.approx(20 * rate, abs=3 * np.sqrt(20 * rate))
    assert mean["verdict"] == ("above-chance" if effect else "not-above-chance")


@pytest.mark.slow
def test_a_saved_detector_raises_the_same_alarms_live_as_the_scores_count(cli, tmp_path):
    content = study({"refractory": 0.75, "alarms_per_minute": 6}, {"step": 0.035}, {"effect": 2})
    (tmp_path / "study.yaml").write_text(json.dumps(content))
    trained = cli("train", tmp_path / "study.yaml", "--out", tmp_path / "a.model")
    assert "After an alarm it answers 'none' for 0.75 s." in trained.output
    model = online.load_model(tmp_path / "a.model")
    new = SimulatedErrors(**DATA | {"minutes": 1, "effect": 2}).simulate(1)
    table = online.predict(model, new.raw)
    alarms = table[table["prediction"] != "none"]
    assert np.diff(alarms["onset"]).min() >= 0.75 - 1e-9

    decoder = online.Decoder(model, 100, new.raw.ch_names, unit="V")
    chunks = np.array_split(new.raw.get_data(), 700, axis=1)
    live = pd.DataFrame(vars(one) for chunk in chunks for one in decoder.push(chunk))
    pd.testing.assert_frame_equal(live[["onset", "prediction"]], table[["onset", "prediction"]])

    # With no error labelled, every alarm that the scores by event count is a false one.
    unlabelled = table.assign(subject=1, label="none")
    counted = event_scores(unlabelled, refractory=0.75, threshold=0)["false_alarms"].item()
    assert counted == len(alarms) < (table["score_none"] < 0).sum()
    gaps = np.subtract.outer(new.trials["onset"].to_numpy(), alarms["onset"].to_numpy())
    assert np.mean(np.abs(gaps).min(axis=1) <= 0.5) > 0.8


def test_other_pipelines_do_not_rest():
    model = online.train(study() | {"pipelines": ["spuler2015-async"]})
    raw = SimulatedErrors(**DATA | {"minutes": 1}).simulate(1).raw
    alarms = online.predict(model, raw).query("prediction != 'none'")
    assert np.diff(alarms["onset"]).min() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("evaluation", ["cross-subject", "pooled", "cross-session"])
def test_several_recordings_and_subjects(tmp_path, evaluation):
    rows = []
    for number in range(4):
        made = SimulatedErrors(**DATA | {"minutes": 2, "effect": 2, "seed": number}).simulate(1)
        raw = make_raw(1e6 * made.raw.get_data("eeg"), DATA["channels"], 100.0)
        raw.save(tmp_path / f"{number}_raw.fif")
        place = {"file": f"{number}_raw.fif", "subject": number // 2, "session": number % 2}
        rows.append(made.trials.query("label == 'execution'").assign(**place))
    pd.concat(rows).to_csv(tmp_path / "errors.csv", index=False)
    content = study(evaluation=evaluation) | {"dataset": str(tmp_path / "errors.csv")}
    summary = alarm_summary(run_study(content)).set_index("subject")
    assert summary["errors"][["0", "1"]].sum() == sum(map(len, rows))
    assert summary.loc["mean", "caught_share"] > 0.8
    assert summary.loc["mean", "verdict"] == "above-chance"


def test_too_little_data_for_the_rate_is_said():
    with pytest.warns(EmoframeWarning, match="too little .* at least 60 minute"):
        strict = online.train(study({"alarms_per_minute": 0.05}))
    usual = online.train(study())
    assert strict.fitted[-1][1].threshold_ > usual.fitted[-1][1].threshold_


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        ({"alarms_per_minute": 0}, "alarms_per_minute must be a number above 0; got 0"),
        ({"alarms_per_minute": float("nan")}, "above 0; got nan"),
        ({"alarms_per_minute": "few"}, "alarms_per_minute cannot be 'few'"),
        ({"alarms_per_minute": 30, "refractory": 2}, "must be below 30"),
        ({"refractory": -1}, "refractory must be 0 s or more"),
        ({"n_components": 0}, "n_components must be at least 1"),
        ({"folds": 1}, "folds must be at least 2"),
        ({"rate": 0}, "at least 2 samples"),
        ({"stop": 2}, "Cannot crop"),
    ],
)
def test_bad_values_are_named(detector, message):
    with pytest.raises(EmoframeError, match=message):
        online.train(study(detector, data={"minutes": 1}))


def test_epochs_that_do_not_slide_are_warned_of():
    with pytest.warns(EmoframeWarning, match="needs the sliding windows"):
        online.train(study() | {"paradigm": "errp-sync"})


def test_a_step_that_passes_over_errors_is_warned_of():
    with pytest.warns(EmoframeWarning, match="start every 0.5 s, so the detector will miss"):
        online.train(study(paradigm={"step": 0.5}))


def test_without_a_class_called_none_the_commonest_stands_in_and_that_is_said():
    X, y = np.random.default_rng(0).standard_normal((400, 2, 10)), np.tile([0, 1, 1, 1], 100)
    with pytest.warns(EmoframeWarning, match="takes the commonest class, '1'"):
        assert Detector().fit(X, y).resting_class_ == 1


def test_epochs_that_do_not_slide_get_no_alarms():
    content = study() | {"paradigm": "errp-sync", "pipelines": ["dummy"]}
    with pytest.raises(EmoframeError, match="not of errp-async"):
        alarm_summary(run_study(content))


@pytest.mark.slow
def test_a_study_file_is_scored_by_event_from_the_command_line(cli, tmp_path):
    content = study({"refractory": 2}, data={"effect": 2})
    content["pipelines"].append("spuler2015-async")
    (tmp_path / "study.yaml").write_text(json.dumps(content))
    options = "--out", tmp_path / "out", "--set", f"study={tmp_path / 'study.yaml'}"
    run = cli("run", "spuler2015-alarms", *options)
    assert "spuler2015-detector catches" in run.output
    table = pd.read_csv(tmp_path / "out/tables/alarms.csv").query("subject == 'mean'")
    predictions = pd.read_csv(tmp_path / "out/predictions.csv")
    for pipeline, refractory in ("spuler2015-detector", 2), ("spuler2015-async", 1):
        columns = ["caught_share", "chance_share", "false_alarms_per_minute"]
        expected = event_scores(
            predictions[predictions["pipeline"] == pipeline], refractory=refractory
        )
        found = table[table["pipeline"] == pipeline]
        np.testing.assert_allclose(found[columns], expected[columns], atol=1e-4)
    assert (tmp_path / "out/figures/operating-curves.png").is_file()
    with pytest.raises(EmoframeError, match="this study has 'errp-sync'"):
        run_study("spuler2015-alarms", params={"study": content | {"paradigm": "errp-sync"}})
