"""How often the permutation test rejects when there is nothing to find. Its cost: ``audit.py``."""

import argparse
import os
from tempfile import TemporaryDirectory

import mne
import numpy as np
from scipy.stats import binomtest

from emoframe.study import audit_study, run_study

WINDOWS = {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45}


def false_alarms(simulations: int) -> None:
    """Count rejections at 5 %, and findings, in simulations with no effect and no confound."""
    print(
        "| Simulated null | Permutation test | 95 % interval | The verdict's test | Any finding |"
    )
    print("|---|---|---|---|---|")
    for evaluation, n_subjects in ("within-subject", 1), ("cross-subject", 6):
        rows = []
        for seed in range(simulations):
            size = {"n_subjects": n_subjects, "n_trials": 24 // min(n_subjects, 2), "duration": 4}
            study = {
                "dataset": {"name": "simulated", "effect": 0, "seed": seed, **size},
                "paradigm": WINDOWS,
                "pipelines": ["bandpower-lr"],
                "evaluation": {"name": evaluation, "folds": 3},
                "seed": seed,
            }
            audit = audit_study(study, permutations=19)
            quick = run_study(study).summary()["p_value"][0]
            p = audit.permutation["bandpower-lr"]["p_value"]
            rows.append((p <= 0.05, quick <= 0.05, bool(audit.findings)))
        counts = np.sum(rows, axis=0)
        low, high = binomtest(counts[0], simulations).proportion_ci()
        cells = [f"{count} of {simulations}" for count in counts]
        print(f"| {evaluation} | {cells[0]} | {low:.1%} to {high:.1%} | {cells[1]} | {cells[2]} |")


def main() -> None:
    """Print a row for each evaluation."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--null", type=int, default=100, help="simulations of each evaluation")
    options = parser.parse_args()
    with TemporaryDirectory() as cache, mne.use_log_level("error"):
        os.environ["EMOFRAME_CACHE"] = cache
        false_alarms(options.null)


if __name__ == "__main__":
    main()
