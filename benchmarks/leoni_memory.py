"""Peak memory of leoni2021 on its full-size simulation.

That is 21 subjects, 560 trials each, on 122 channels at 512 Hz. Folds run one after another, so
one split of 15 against 6 subjects reaches the peak of all 21.
"""

import argparse
import os
import sys
from tempfile import TemporaryDirectory

from harness import peak_gigabytes

from emoframe.study import run_study

ONE_SPLIT = {"split": "chronological-holdout", "test_size": 6}
LIMIT_GB = 3


def main() -> None:
    """Run the simulation, and print the peak beside the size of its single trials."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--study", action="store_true", help="run the whole study, not just its two largest models"
    )
    parser.add_argument("--repetitions", type=int, default=40, help="4 makes a short trial run")
    args = parser.parse_args()
    dataset = {"name": "leoni2021-simulated", "repetitions": args.repetitions}
    with TemporaryDirectory() as folder:
        os.environ["EMOFRAME_CACHE"] = f"{folder}/cache"
        if args.study:
            params = {"size": "full", "dataset": dataset, "evaluation": ONE_SPLIT}
            results = run_study("leoni2021", f"{folder}/out", params=params)
        else:
            study = {
                "dataset": dataset,
                "paradigm": "leoni2021-erp",
                "pipelines": [
                    {"name": f"leoni2021-{m}", "cut": False} for m in ("xgboost", "ffnn")
                ],
                "evaluation": {"name": "cross-subject", **ONE_SPLIT},
            }
            results = run_study(study, f"{folder}/out")
    if results.failures:
        sys.exit(results.failures[0]["traceback"])
    peak = peak_gigabytes()
    trials = 21 * 14 * args.repetitions * 122 * 820 * 8 / 1e9
    print("| Run (simulated) | Peak, GB | Of the 3 GB limit | Of all trials as one array |")
    print("|---|---|---|---|")
    name = "whole study" if args.study else "both models on whole ERPs"
    name += f", {args.repetitions} repetitions"
    print(f"| {name} | {peak:.2f} | {peak / LIMIT_GB:.2f} | {peak / trials:.2f} |")
    sys.exit(peak > LIMIT_GB)


if __name__ == "__main__":
    main()
