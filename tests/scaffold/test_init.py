import shutil
from pathlib import PurePath

import mne
import numpy as np
import pandas as pd
import pytest

from emoframe.io import make_raw
from emoframe.scaffold.naming import guess_columns
from emoframe.study import load_study, run_study


@pytest.mark.parametrize(
    "case",
    [
        "Subject00_1.edf 00 - 1, Subject00_2.edf 00 - 2, Subject01_1.edf 01 - 1, "
        "Subject01_2.edf 01 - 2",
        "ann/happy_1.csv ann - happy, ann/happy_2.csv ann - happy, ann/sad_1.csv ann - sad, "
        "zoë/happy_1.csv zoë - happy, zoë/sad_1.csv zoë - sad",
        "sad/P1.bdf 1 - sad, calm/P1.bdf 1 - calm, sad/P2.bdf 2 - sad, calm/P2.bdf 2 - calm",
        "sub-a_ses-pre_task-x_raw.fif.gz a pre x, sub-a_ses-post_task-y_raw.fif.gz a post y",
        "s1/day1/s1_run1.edf 1 1 -, s1/day2/s1_run2.edf 1 2 -, s2/day1/s2_run1.edf 2 1 -",
        "exp_ann_2020-01-02_10.30.00.csv ann - -, exp_bob_2020-01-03_11.00.00.csv bob - -",
        "sad/ann.edf ann - sad, awe/ann.edf ann - awe, sad/bob.edf bob - sad",
        "rest.edf 1 - rest, maths.edf 1 - maths",
        "only.edf 1 - -",
    ],
)
def test_guesses_from_paths(case):
    rows = [["" if cell == "-" else cell for cell in row.split()] for row in case.split(", ")]
    guessed = guess_columns([PurePath(row[0]) for row in rows])
    assert guessed.to_numpy().tolist() == [row[1:] for row in rows]


def save(file, sfreq=128, channels=("Fz", "Cz", "Pz"), markers=()):
    rng = np.random.default_rng(list(str(file.name + file.parent.name).encode()))
    raw = make_raw(rng.normal(0, 10, (len(channels), 12 * sfreq)), channels, sfreq)
    raw.set_annotations(mne.Annotations(1 + np.arange(len(markers)), 0, list(markers)))
    file.parent.mkdir(parents=True, exist_ok=True)
    mne.export.export_raw(file, raw)


def run(study):
    results = run_study(study, params={"pipelines": ["dummy"]})
    assert not results.failures
    return results.predictions


def test_mixed_files_give_a_study_that_runs(cli, tmp_path):
    for subject, sfreq, extra in ("01", 128, ()), ("02", 256, ("Oz",)):
        for label in "calm", "no":
            save(tmp_path / f"-P{subject}_{label}.vhdr", sfreq, ("Fz", "Cz", *extra))
    (tmp_path / "P03_calm.edf").write_bytes(b"")
    (tmp_path / "README.md").write_text("notes")
    result = cli("init", tmp_path)
    assert result.exit_code == 0
    assert (result.stderr.count("Left out"), "P03_calm.edf" in result.stderr) == (1, True)
    paradigm = load_study(tmp_path / "study.yaml").paradigm
    assert (paradigm["resample"], paradigm["channels"]) == (128, ["Fz", "Cz"])
    counts = run(tmp_path / "study.yaml").groupby(["subject", "label"]).size()
    assert counts.to_dict() == {(s, label): 11 for s in ("01", "02") for label in ("calm", "no")}

    before = (tmp_path / "recordings.csv").read_bytes()
    (tmp_path / "study.yaml").unlink()
    assert "recordings.csv exists" in cli("init", tmp_path).stderr
    assert (tmp_path / "recordings.csv").read_bytes() == before


def test_markers_become_events_whatever_their_text(cli, tmp_path):
    names = ["1", "1e3", "a: #b", "null", "true"]
    for subject in "ann", "bob":
        save(tmp_path / "data" / f"{subject}.edf", markers=names * 2)
    assert cli("init", tmp_path / "data", "--out", tmp_path / "work").exit_code == 0
    assert load_study(study := tmp_path / "work" / "study.yaml").paradigm["name"] == "erp"
    assert run(study)["label"].value_counts().to_dict() == dict.fromkeys(names, 4)


def test_the_epoch_fits_into_a_file_of_epochs(cli, tmp_path):
    events = np.column_stack([np.arange(6) * 100, np.zeros(6, int), [1, 2] * 3])
    for subject in 1, 2:
        data = np.random.default_rng(subject).normal(0, 1e-5, (6, 2, 64))
        epochs = mne.EpochsArray(data, mne.create_info(["Fz", "Cz"], 128, "eeg"), events)
        epochs.save(tmp_path / f"s{subject}-epo.fif")
    assert cli("init", tmp_path).exit_code == 0
    assert len(run(tmp_path / "study.yaml")) == 12


def test_plain_tables_need_their_rate_and_labels(cli, tmp_path):
    pd.DataFrame(np.random.default_rng(0).normal(0, 10, (400, 2)), columns=["Fz", "Cz"]).to_csv(
        tmp_path / "one.csv", index=False
    )
    result = cli("init", tmp_path)
    assert (result.exit_code, "sfreq" in result.stderr) == (2, True)
    assert "No labels were found" in cli("init", tmp_path, "--sfreq", 64, "--unit", "uV").stdout
    study = load_study(tmp_path / "study.yaml")
    assert (study.dataset["sfreq"], study.paradigm["fmax"]) == (64, 28)
    assert study.evaluation.name == "within-subject"


def test_real_folders(cli, tmp_path, real_data):
    (folder := tmp_path / "eegmat").mkdir()
    for file in sorted((real_data / "eegmat").glob("*.edf"))[:4]:
        shutil.copy(file, folder)
    assert cli("init", folder).exit_code == 0
    assert len(run(folder / "study.yaml").groupby(["subject", "label"])) == 4
    assert cli("init", real_data / "formats" / "bids", "--out", tmp_path).exit_code == 0
    dataset = load_study(tmp_path / "study.yaml").make_datasets()[0]
    assert dataset.labels == ["start_experiment", "show_stimulus"]


def test_conditions_in_names_come_before_blinks_and_sessions_are_offered(cli, tmp_path):
    blinks = ["/muse/elements/blink", "/muse/elements/jaw_clench"] * 2
    for name in "s1_day1_calm", "s1_day1_sad", "s1_day2_calm", "s1_day2_sad":
        save(tmp_path / "one" / f"{name}.edf", markers=blinks)
    assert cli("init", tmp_path / "one", "--out", tmp_path / "a").exit_code == 0
    assert load_study(tmp_path / "a/study.yaml").evaluation.name == "cross-session"
    assert set(run(tmp_path / "a/study.yaml")["label"]) == {"calm", "sad"}
    save(tmp_path / "one" / "s2_day1_calm.edf")
    cli("init", tmp_path / "one", "--out", tmp_path / "b")
    assert "\n# evaluation: cross-session" in (tmp_path / "b/study.yaml").read_text()


def test_what_is_skipped_is_summed_up(cli, tmp_path):
    rows = "".join(f"{i % 7},{i % 5},1\n" for i in range(300))
    for index in range(20):
        (tmp_path / f"scores{index}.csv").write_text(f"item,score{index}\n1,2\n3,4\n")
        (tmp_path / f"s{index}.csv").write_text(f"Fz,Cz,mood\n{rows}")
    result = cli("init", tmp_path, "--sfreq", 100, "--unit", "uV")
    told = " ".join(result.stderr.split())
    assert (told.count("Warning"), "Likewise 19 more" in told) == (1, True)
    assert "left out. 20 file(s): s0.csv" in result.stdout
