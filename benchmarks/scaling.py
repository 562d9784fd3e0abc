"""Time and peak memory of a within-subject run as a simulation grows to DEAP's size."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from harness import print_head, print_row, run_study


def study(n_subjects: int) -> dict[str, Any]:
    """Describe band power within each of so many simulated subjects."""
    sizes = {"n_subjects": n_subjects, "n_trials": 40, "duration": 60}
    return {
        "dataset": {"name": "simulated", "device": "emotiv-flex", **sizes},
        "paradigm": {"name": "windows", "length": 1, "step": 0.2},
        "pipelines": ["bandpower-lr"],
        "evaluation": "within-subject",
    }


def main() -> None:
    """Print a row for each number of subjects, with ratios to the first."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, nargs="+", default=[3, 30, 32])
    args = parser.parse_args()
    print_head(["Subjects", "Its windows would fill", "Time", "Peak memory"])
    first = None
    for n_subjects in args.subjects:
        with TemporaryDirectory() as folder:
            cost = run_study(study(n_subjects), Path(folder), jobs=1)
        first = first or cost
        windows = n_subjects * 40 * 296 * 32 * 128 * 8 / 1e9
        time = f"{cost.seconds:.0f} s ({cost.seconds / first.seconds:.1f} times)"
        memory = f"{cost.gigabytes:.2f} GB ({cost.gigabytes / first.gigabytes:.2f} times)"
        print_row([n_subjects, f"{windows:.1f} GB", time, memory])


if __name__ == "__main__":
    main()
