"""The permutation test's speed on eegmat, and how often it rejects when there is nothing to find.

python benchmarks/permutation.py --data DATA      # DATA holds eegmat/recordings.csv
python benchmarks/permutation.py --null 200
"""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import mne
import numpy as np
from scipy.stats import binomtest
from sklearn.model_selection import LeaveOneGroupOut, permutation_test_score
from threadpoolctl import threadpool_limits

from emoframe.pipelines.baselines import bandpower_lr
from emoframe.study import Study, audit_study, run_study

WINDOWS = {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45}


def speed(data: Path, permutations: int, peer_permutations: int) -> None:
    """Time a whole audit from a cold cache, and scikit-learn's test of the same pipeline."""
    study = Study.from_mapping(
        {
            "dataset": str(data.resolve() / "eegmat" / "recordings.csv"),
            "paradigm": WINDOWS,
            "pipelines": ["bandpower-lr"],
            "evaluation": "cross-subject",
        }
    )
    started = perf_counter()
    test = audit_study(study, permutations=permutations).permutation["bandpower-lr"]
    ours = perf_counter() - started

    X, labels, metadata = study.make_paradigm().get_data(study.make_datasets()[0])
    started = perf_counter()
    with threadpool_limits(1):
        # It permutes windows, not trials, so only its time compares.
        permutation_test_score(
            bandpower_lr(sfreq=500),
            X,
            labels,
            groups=metadata["subject"],
            cv=LeaveOneGroupOut(),
            n_permutations=peer_permutations,
            scoring="balanced_accuracy",
        )
    peer = perf_counter() - started
    each, peer_each = ours / (permutations + 1), peer / (peer_permutations + 1)
    print("| `bandpower-lr` on eegmat, one core | Permutations | Seconds | Each | Ratio |")
    print("|---|---|---|---|---|")
    print(
        f"| emoframe, the whole audit | {permutations} | {ours:.1f} | {each:.2f} | "
        f"{peer_each / each:.1f} |"
    )
    print(f"| `permutation_test_score` | {peer_permutations} | {peer:.1f} | {peer_each:.2f} | 1 |")
    print(f"\nScore {test['score']:.3f}, p = {test['p_value']:.3f}.")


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
    """Run what the options ask for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="the folder that holds eegmat/")
    parser.add_argument("--permutations", type=int, default=200)
    parser.add_argument("--peer-permutations", type=int, default=2)
    parser.add_argument("--null", type=int, metavar="N", help="simulations of each evaluation")
    options = parser.parse_args()
    if not options.data and not options.null:
        parser.error("give --data or --null")
    with TemporaryDirectory() as cache, mne.use_log_level("error"):
        os.environ["EMOFRAME_CACHE"] = cache
        if options.data:
            speed(options.data, options.permutations, options.peer_permutations)
        if options.null:
            false_alarms(options.null)


if __name__ == "__main__":
    main()
