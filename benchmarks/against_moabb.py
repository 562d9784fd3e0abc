"""emoframe and stock MOABB on the same recordings, folds and method: whole process, cold cache."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import pandas as pd
from harness import measure, print_head, print_row, run_study

from emoframe.datasets import Simulated

WORKS = {
    "deap-tangent": "Tangent space, at DEAP's size",
    "deap-bandpower": "Band power and logistic regression, at DEAP's size",
    "fbcsp": "12-band CSP with LDA, k-NN and SVM",
    "bandpower": "Band power with LDA, k-NN and SVM",
    "tangent": "Tangent space",
    "xdawn": "xDAWN",
}
# MOABB resamples each window and emoframe the recording, so the scores are close, not equal.
AGREEMENT = 0.02
# As the command line does them.
IMPORTS = """
import gc; gc.set_threshold(100_000)
from emoframe.cli.startup import import_moabb; import_moabb()
import emoframe.study; gc.freeze()
"""


def simulate_deap(folder: Path) -> None:
    """Write simulated recordings of DEAP's size, with their trials as annotations."""
    dataset = Simulated(device="emotiv-flex", n_subjects=32, n_trials=40, duration=60)
    folder.mkdir()
    for subject in dataset.subject_list:
        contents = dataset.simulate(subject)
        trials = mne.Annotations(*(contents.trials[key] for key in ("onset", "duration", "label")))
        contents.raw.set_annotations(trials).save(folder / f"{subject}_raw.fif", verbose="error")
    rows = (f"{subject}_raw.fif,{subject}\n" for subject in dataset.subject_list)
    (folder / "recordings.csv").write_text("file,subject\n" + "".join(rows))


def study(work: str, data: Path) -> dict[str, Any]:
    """Describe a piece of work as a study."""
    if work.startswith("deap-"):
        return {
            "dataset": str(data / "deap" / "recordings.csv"),
            "paradigm": {"name": "windows", "length": 2, "fmin": 0.5, "fmax": 48.5},
            "pipelines": [f"{work.removeprefix('deap-')}-lr"],
            "evaluation": {"name": "cross-subject", "folds": 4},
        }
    if work == "xdawn":
        manifest = str(data / "muse-n170" / "recordings.csv")
        return {
            "dataset": {
                "name": "recordings",
                "manifest": manifest,
                "events": {"house": 1, "face": 2},
            },
            "paradigm": {"name": "erp", "tmax": 0.8, "fmin": 1, "fmax": 30},
            "pipelines": ["xdawn-lr"],
            "evaluation": {"name": "cross-subject", "metric": "roc_auc"},
        }
    features = "apicella2021-fbcsp" if work == "fbcsp" else "bandpower"
    lasts = [
        {"name": "lda", "solver": "lsqr", "shrinkage": "auto"},
        {"name": "knn"},
        {"name": "svm"},
    ]
    three = [{"name": last["name"], "steps": [features, "standard-scaler", last]} for last in lasts]
    band = {"fmin": 0.5, "fmax": 48.5, "resample": 128}
    return {
        "dataset": str(data / "eegmat" / "recordings.csv"),
        "paradigm": {"name": "windows", "length": 2, "step": 1, **band},
        "pipelines": ["tangent-lr"] if work == "tangent" else three,
        "evaluation": "cross-subject",
    }


def compare(work: str, data: Path, folder: Path, jobs: int) -> float:
    """Print one row, and return the largest difference between the two sides' mean scores."""

    def means(side: str) -> pd.Series:
        return pd.read_csv(folder / side / "results.csv").groupby("pipeline")["score"].mean()

    measure("-c", IMPORTS)  # Or whichever side runs first pays for reading the libraries from disk.
    ours, again = (run_study(study(work, data), folder / "ours", jobs).seconds for _ in range(2))
    imports = measure("-c", IMPORTS).seconds
    cells, gap = [WORKS[work], f"{ours:.1f} s"], 0.0
    for side, flags in {"stock": [], "tuned": ["--tuned"]}.items():
        if work.startswith("deap-") and not flags:
            cells.append("not run")
            continue
        if work == "xdawn" and flags:
            cells.append("every step learns")
            continue
        (folder / side).mkdir()
        script = Path(__file__).with_name("stock_moabb.py")
        args = script, work, data, folder / side, "--jobs", jobs, *flags
        seconds = measure(*args, env={"MNE_LOGGING_LEVEL": "error", "MNE_DATA": folder}).seconds
        cells.append(f"{seconds:.1f} s ({seconds / ours:.1f} times)")
        gap = max(gap, (means(side) - means("ours")).abs().max(skipna=False))
    print_row([*cells, f"{gap:.3f}", f"{again:.1f} s", f"{imports:.1f} s"])
    return gap


def main() -> None:
    """Run the comparisons; fail if the scores disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds eegmat/ and muse-n170/")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=WORKS, default=WORKS)
    args = parser.parse_args()
    print_head(
        ["Work", "emoframe", "MOABB", "MOABB tuned by hand", "Score gap", "Again", "Imports"]
    )
    gaps = []
    with TemporaryDirectory() as simulated:
        if any(work.startswith("deap-") for work in args.only):
            simulate_deap(Path(simulated, "deap"))
        for work in args.only:
            data = Path(simulated) if work.startswith("deap-") else args.data.resolve()
            with TemporaryDirectory() as folder:
                gaps.append(compare(work, data, Path(folder), args.jobs))
    if not all(gap <= AGREEMENT for gap in gaps):
        sys.exit(f"The scores differ by more than {AGREEMENT}.")


if __name__ == "__main__":
    main()
