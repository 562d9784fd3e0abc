import json

import mne
import moabb.datasets
import numpy as np
import pandas as pd
import pytest

from emoframe.errors import EmoframeError
from emoframe.study import run_study
from emoframe_spuler2015.detection import alarm_summary
from emoframe_spuler2015.simulation import SimulatedErrors, error_waveform

SMALL = {"n_subjects": 1, "minutes": 2, "sfreq": 128, "channels": ["F3", "F4", "FCz", "Cz", "Pz"]}


@pytest.mark.slow
def test_the_study_writes_its_tables_and_figures(cli, tmp_path):
    dataset = json.dumps({"name": "spuler2015-simulated", "effect": 3, **SMALL})
    settings = ["size=quick", f"dataset={dataset}", "eog=true", "paradigm={step: 0.125, gap: 2}"]
    result = cli("run", "spuler2015", "--out", tmp_path, *(f"--set={s}" for s in settings))
    assert result.exit_code == 0, result.output
    tables = {file.stem: pd.read_csv(file) for file in (tmp_path / "tables").iterdir()}
    assert set(tables) == {
        *("synchronous", "asynchronous", "alarms", "confusion", "alternatives", "verdicts")
    }
    assert all(one["title"] for one in json.loads((tmp_path / "run.json").read_text())["exhibits"])
    assert all(table["simulated"].all() for table in tables.values())
    assert len(list((tmp_path / "figures").glob("*.png"))) == 3
    means = tables["synchronous"].query("subject == 'mean'").set_index("contrast")
    assert means.index.tolist() == [
        "sync: execution vs none",
        "sync: outcome vs none",
        "sync: execution vs outcome",
    ]
    assert means.loc["sync: execution vs none", "spuler2015-temporal"] > 0.8
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["part", "pipeline"])
    judged = tables["verdicts"].query("subject == 'mean' and metric == 'balanced_accuracy'")
    shared = ["score", "chance", "p_value", "verdict", "marks"]
    assert judged[shared].to_numpy().tolist() == summary[shared].to_numpy().tolist()
    verdicts = summary["verdict"].xs("spuler2015-temporal", level="pipeline")
    assert means["spuler2015-temporal verdict"].tolist() == verdicts.tolist()
    for name in "asynchronous", "alarms", "confusion", "alternatives":
        assert tables[name]["marks"].str.contains("spuler2015-eog").all()
    counts = SimulatedErrors(**SMALL).simulate(1).trials["label"].value_counts()
    assert tables["asynchronous"].query("subject == '1'")["errors"].tolist() == counts.tolist()
    detector = tables["alarms"].iloc[-1]
    assert (detector["errors"], detector["caught_share verdict"]) == (counts.sum(), "above-chance")
    assert tables["asynchronous"]["caught_share verdict"].notna().all()
    assert len(tables["alternatives"]) == 8
    assert pd.read_csv(tmp_path / "results.csv")["marks"].str.contains("spuler2015-eog").all()


@pytest.mark.slow
def test_the_study_says_what_other_data_cannot_support(clock, tmp_path):
    manifest = clock([("late" if n % 2 else "wrong", 1 + 1.5 * n) for n in range(26)])
    params = {"dataset": str(manifest), "size": "quick", "paradigm": {"resample": 64}}
    results = run_study("spuler2015", tmp_path / "out", params=params)
    assert "At this sampling rate the spectra end at 31 Hz, not 40 Hz." in results.info["warnings"]
    assert set(results.scores["part"]) == {"sync: late vs wrong"}
    refused = pd.read_csv(tmp_path / "out" / "tables" / "left-out.csv", index_col="left_out")
    assert len(refused) == 4
    assert "no epoch of none" in refused.loc["sync: late vs none", "reason"]
    assert sum(text.startswith("Left out") for text in results.info["warnings"]) == 4


@pytest.mark.slow
@pytest.mark.parametrize(("n_errors", "evaluation"), [(1, "cross-subject"), (2, "within-subject")])
def test_with_few_errors_a_person_the_study_falls_back(tmp_path, n_errors, evaluation):
    rows = []
    for subject in range(1, 5):
        made = SimulatedErrors(**SMALL | {"minutes": 0.5, "effect": 3}).simulate(subject)
        errors = made.trials.query("label == 'execution'")[:n_errors]
        made.raw.crop(0, errors["onset"].max() + 4.5).save(tmp_path / f"{subject}_raw.fif")
        rows.append(errors.assign(file=f"{subject}_raw.fif", subject=subject))
    pd.concat(rows).to_csv(tmp_path / "few.csv", index=False)
    results = run_study(
        "spuler2015", tmp_path / "out", params={"dataset": str(tmp_path / "few.csv")}
    )
    assert not results.failures
    ran = results.summary().groupby("part")["evaluation"].first()
    left_out = pd.read_csv(tmp_path / "out/tables/left-out.csv", index_col="left_out")["reason"]
    captions = {one["name"]: one["caption"] for one in results.info["exhibits"]}
    for kind, table in ("async", "asynchronous"), ("detector", "alarms"):
        part = f"{kind}: execution vs none"
        assert ran[part] == evaluation
        assert f"ran {evaluation} in its default folds" in left_out[f"{part}, within-subject"]
        assert f"{part} ({evaluation}, stratified folds)" in captions[table]
        assert pd.read_csv(tmp_path / f"out/tables/{table}.csv")["errors"].eq(n_errors).all()
    assert set(alarm_summary(results)["part"].str.partition(":")[0]) == {"async", "detector"}
    assert any("too little training data" in text for text in results.info["warnings"])


def test_a_bad_rate_is_raised_before_any_fit():
    with pytest.raises(EmoframeError, match="alarms_per_minute must be"):
        run_study("spuler2015", params={"size": "full", "alarms_per_minute": -1})


@pytest.mark.parametrize(
    ("paradigm", "message"),
    [
        ({"errors": ["slip"]}, r"no error among its labels \(execution, outcome\)"),
        ({"name": "erp"}, "without a name"),
        ({"stepp": 1}, "stepp"),
        ({"step": 0}, "step must be above 0"),
        ({"channels": ["O9"]}, "lacks the channel"),
    ],
)
def test_a_users_mistake_is_raised(paradigm, message):
    with pytest.raises(EmoframeError, match=message):
        run_study("spuler2015", params={"size": "quick", "paradigm": paradigm})


def stand_in(n_sessions, sfreq, early, stim):
    """Simulate what a class would download: 60 events, with a potential ``early`` s too soon."""
    sessions, n_events = {}, 60 // n_sessions
    for session in range(n_sessions):
        times = np.arange((2 * n_events + 3) * sfreq) / sfreq
        onsets, wrong = 2.0 + 2 * np.arange(n_events), np.arange(n_events) % 3 == 0
        data = np.random.default_rng(session).standard_normal((4, len(times)))
        data[0] += 3 * sum(error_waveform("execution", times - t + early) for t in onsets[wrong])
        data[3] = 0
        data[3, (onsets * sfreq).astype(int)] = 1 + wrong
        info = mne.create_info(["FCz", "Cz", "Pz", "STI"], sfreq, ["eeg"] * 3 + ["stim"])
        raw = mne.io.RawArray(data * [[1e-6], [1e-6], [1e-6], [1]], info)
        if not stim:
            labels = np.where(wrong, "NonTarget", "Target")
            raw.drop_channels("STI").set_annotations(mne.Annotations(onsets, 0, labels))
        sessions[str(session)] = {"0": raw}
    return sessions


@pytest.mark.parametrize(
    ("study", "kind", "recordings"),
    [
        ("spuler2015-bnci2015-013", "BNCI2015_013", (2, 512, 0.0, True)),
        ("spuler2015-erpcore2021-ern", "ErpCore2021_ERN", (1, 1024, 0.25, False)),
    ],
)
def test_the_public_studies_run_on_stand_ins(monkeypatch, study, kind, recordings):
    kind = getattr(moabb.datasets, kind)
    monkeypatch.setattr(kind, "_get_single_subject_data", lambda *_: stand_in(*recordings))
    monkeypatch.setattr(kind, "data_path", lambda *_, **__: pytest.fail("It would download."))
    monkeypatch.setattr(kind, "nemar_id", None)
    results = run_study(study, params={"subjects": [1]})
    assert not results.failures
    assert results.scores.groupby("pipeline")["roc_auc"].mean()["spuler2015-temporal"] > 0.95
    errors = results.predictions.query("pipeline == 'spuler2015-temporal' and label == 'NonTarget'")
    assert len(errors) == 20
    np.testing.assert_allclose(errors["onset"] % 6, 2)


def test_leaving_out_a_kind_of_error_is_no_confound():
    study = {
        "dataset": {"name": "spuler2015-simulated", **SMALL},
        "paradigm": {"name": "errp-async", "events": ["execution", "none"], "step": 0.125},
        "pipelines": ["dummy"],
        "evaluation": {"name": "within-subject", "split": "chronological", "folds": 3},
    }
    assert not [one for one in run_study(study).info["findings"] if one["confounds"]]
