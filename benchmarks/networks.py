"""The ready networks beside the baselines: the score tables of docs/networks.md.

python benchmarks/networks.py DATA uci-erp eegmat muse-n170 planted
python benchmarks/networks.py DATA my-study.yaml --pipelines eegnet

DATA holds `eegmat/`, `uci-erp/` and `muse-n170/`, each with its `recordings.csv`. It needs the
`braindecode` extra. With `--out`, a second run reuses the finished folds.
"""

import argparse
from pathlib import Path
from typing import Any

from harness import print_head, print_row

from emoframe.study import load_study, run_study

NETWORKS = ["eegnet", "shallow-convnet", "tsception", "dgcnn", "eeg-conformer"]
_ERP = {"name": "erp", "fmin": 1, "fmax": 30, "resample": 128}
_FOUR_FOLDS = {"name": "cross-subject", "folds": 4}


def studies(data: Path) -> dict[str, dict[str, Any]]:
    """Describe each table's study, with its baselines."""

    def recordings(name: str, **options: Any) -> dict[str, Any]:
        return {"name": "recordings", "manifest": str(data / name / "recordings.csv"), **options}

    in_order = {"name": "within-subject", "split": "chronological", "folds": 5}
    return {
        "uci-erp": {
            "dataset": recordings(
                "uci-erp", events={"first": "first", "rest": ["match", "nonmatch"]}
            ),
            "paradigm": _ERP | {"tmax": 0.9},
            "pipelines": ["dummy", "xdawn-lr"],
            "evaluation": _FOUR_FOLDS | {"metric": "roc_auc"},
        },
        "muse-n170": {
            "dataset": recordings("muse-n170", events={"house": 1, "face": 2}, subjects=[1]),
            "paradigm": _ERP | {"tmax": 0.8, "reject": 100},
            "pipelines": ["dummy", "xdawn-lr"],
            "evaluation": in_order | {"metric": "roc_auc"},
        },
        "eegmat": {
            "dataset": recordings("eegmat"),
            "paradigm": {"name": "windows", "length": 2, "fmin": 1, "fmax": 45, "resample": 128},
            "pipelines": ["dummy", "bandpower-lr", "tangent-lr"],
            "evaluation": _FOUR_FOLDS,
        },
        "planted": {
            "dataset": {"name": "simulated", "n_subjects": 6, "effect": 3},
            "paradigm": {"name": "windows", "length": 2, "fmin": 1, "fmax": 45},
            "pipelines": ["dummy", "bandpower-lr", "tangent-lr"],
            "evaluation": {"name": "cross-subject", "folds": 3},
        },
    }


def main() -> None:
    """Run each study, and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("studies", nargs="+", help="tables by name, or study files")
    parser.add_argument("--pipelines", nargs="+", default=NETWORKS)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    for name in args.studies:
        study = studies(args.data.resolve()).get(name)
        baselines = study["pipelines"] if study else load_study(name).pipelines
        results = run_study(
            study or name,
            args.out and args.out / Path(name).stem,
            params={"pipelines": [*baselines, *args.pipelines]},
            n_jobs=args.jobs,
        )
        print(f"\n{name}", *(failure["message"] for failure in results.failures), sep="\n")
        print_head(["Pipeline", "Score", "95 % interval", "Verdict", "Passes", "Seconds a fold"])
        for row in results.summary().itertuples():
            folds = results.folds[results.folds["pipeline"] == row.pipeline]
            passes = folds["passes"].dropna()
            print_row(
                [
                    f"`{row.pipeline}`",
                    f"{row.score:.3f}",
                    f"{row.low:.2f} to {row.high:.2f}",
                    f"`{row.verdict}`",
                    f"{passes.mean():.0f}" if len(passes) else "",
                    f"{folds['time'].mean():.0f}",
                ]
            )


if __name__ == "__main__":
    main()
