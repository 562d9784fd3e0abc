"""What the default audit costs beside the run: whole processes, one job, each from a cold cache."""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from harness import print_head, print_row, run_study

NEAREST = {"name": "5-NN", "steps": ["bandpower", "standard-scaler", "knn"]}
ONGOING = ["dummy", "bandpower-lr", "de-svm", "tangent-lr"]
CALIBRATED = ["tangent-recentred-lr", "bandpower-standardised-lr", "recommended"]


def studies(data: Path) -> list[tuple[str, dict[str, Any]]]:
    """List the studies, each with one pipeline."""
    windows = {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45}
    eegmat = {
        "dataset": str(data / "eegmat" / "recordings.csv"),
        "paradigm": windows,
        "evaluation": {"name": "cross-subject", "calibration": "all"},
    }
    overlapping = eegmat | {"paradigm": windows | {"length": 1, "step": 0.2}}
    manifest = str(data / "muse-n170" / "recordings.csv")
    muse = {
        "dataset": {"name": "recordings", "manifest": manifest, "events": {"house": 1, "face": 2}},
        "paradigm": {"name": "erp", "tmax": 0.8, "fmin": 1, "fmax": 30, "reject": 100},
        "evaluation": {"name": "within-subject", "metric": "roc_auc"},
    }
    band = {"tmax": 0.9, "fmin": 1, "fmax": 30, "resample": 128}
    uci = {
        "dataset": str(data / "uci-erp" / "recordings.csv"),
        "paradigm": {"name": "erp", **band},
        "evaluation": "cross-subject",
    }
    plans = [
        ("eegmat", eegmat, [*ONGOING, "xdawn-lr", *CALIBRATED]),
        ("eegmat, 80 % overlap", overlapping, [NEAREST]),
        ("the same, pooled", overlapping | {"evaluation": "pooled"}, [NEAREST]),
        ("Muse", muse, [*ONGOING, "xdawn-lr"]),
        ("uci-erp", uci, [*ONGOING, "xdawn-lr"]),
    ]
    return [(name, study | {"pipelines": [one]}) for name, study, some in plans for one in some]


def main() -> None:
    """Print a row for each study."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", default="", help="part of `DATA PIPELINE`")
    args = parser.parse_args()
    print_head(["Data", "Pipeline", "Run", "Audit", "Ratio", "Permutations", "p"])
    for data, study in studies(args.data.resolve()):
        (pipeline,) = study["pipelines"]
        name = pipeline if isinstance(pipeline, str) else pipeline["name"]
        if args.only not in f"{data} {name}":
            continue
        with TemporaryDirectory() as folder:
            run = run_study(study, Path(folder, "run"), 1).processor
            audit = run_study(study, Path(folder, "audit"), 1, ["audit"]).processor
            test = json.loads(Path(folder, "audit", "audit.json").read_text())["permutation"][name]
        costs = f"{run:.1f} s", f"{audit:.1f} s", f"{audit / run:.1f}"
        print_row([data, f"`{name}`", *costs, test["n_permutations"], f"{test['p_value']:.2f}"])


if __name__ == "__main__":
    main()
