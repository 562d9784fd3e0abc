"""Peak memory of the asynchronous detector's 10-fold evaluation on one long simulated recording."""

import argparse
import os
from tempfile import TemporaryDirectory

from harness import peak_gigabytes

from emoframe.study import run_study


def main() -> None:
    """Print the process's peak beside the size of the windows as one array, as MOABB holds them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30.0)
    minutes = parser.parse_args().minutes
    study = {
        "dataset": {"name": "spuler2015-simulated", "n_subjects": 1, "minutes": minutes},
        "paradigm": {"name": "errp-async", "fmin": 0.5, "preprocess": ["spuler2015-eog"]},
        "pipelines": ["spuler2015-async"],
        "evaluation": {"name": "within-subject", "split": "chronological", "folds": 10},
    }
    with TemporaryDirectory() as cache:
        os.environ["EMOFRAME_CACHE"] = cache
        n_windows = len(run_study(study).predictions)
    peak = peak_gigabytes()
    array = n_windows * 28 * 512 * 8 / 1e9
    print(f"{minutes:g} simulated minutes: {n_windows} windows of 28 channels at 512 Hz.\n")
    print("| | GB | Ratio to the array |\n|---|---|---|")
    print(f"| The windows as one array (computed) | {array:.2f} | 1.00 |")
    print(f"| Peak of the whole process (measured) | {peak:.2f} | {peak / array:.2f} |")


if __name__ == "__main__":
    main()
