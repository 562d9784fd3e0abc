"""Work across subjects at DEAP's size, simulated: 32 subjects, 32 channels, 38,400 windows of 2 s.

python benchmarks/deap_size.py tangent      # against pyRiemann, on a few folds
python benchmarks/deap_size.py kernel       # de-nystroem against de-svm, on a few folds
python benchmarks/deap_size.py memory       # a filter bank's peak, over all processes
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
from harness import print_head, print_row, run_study
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from emoframe.pipelines.baselines import de_nystroem, de_svm, tangent_lr
from emoframe.study import Study

FILTER_BANK = {
    "name": "fbcsp-lda",
    "steps": ["apicella2021-fbcsp", {"name": "lda", "solver": "lsqr", "shrinkage": "auto"}],
}


def study(pipeline: Any, n_subjects: int = 32) -> dict[str, Any]:
    """Describe the simulation, leaving one subject out."""
    sizes = {"n_subjects": n_subjects, "n_trials": 40, "duration": 60}
    return {
        "dataset": {"name": "simulated", "device": "emotiv-flex", **sizes},
        "paradigm": {"name": "windows", "length": 2},
        "pipelines": [pipeline],
        "evaluation": "cross-subject",
    }


def compare(first: Any, rests: dict[str, Any], n_folds: int) -> None:
    """Time the steps after ``first`` in evenly spaced folds; the last of ``rests`` is the peer."""
    asked = Study.from_mapping(study("dummy"))
    (dataset,), paradigm = asked.make_datasets(), asked.make_paradigm()
    own = (paradigm.get_data(dataset, [subject]) for subject in dataset.subject_list)
    features, labels = zip(*((first.transform(X), y) for X, y, _ in own), strict=True)
    X, y = np.concatenate(features), np.concatenate(labels)
    subjects = np.repeat(np.arange(len(labels)), [len(part) for part in labels])
    print_head(["Subject left out", *rests, "Ratio", "Same predictions"])
    for subject in np.arange(n_folds) * len(labels) // n_folds:
        test, cells, times, answers = subjects == subject, [], [], []
        for rest in rests.values():
            started = process_time()
            answers.append(clone(rest).fit(X[~test], y[~test]).predict(X[test]))
            times.append(process_time() - started)
            cells.append(
                f"{balanced_accuracy_score(y[test], answers[-1]):.3f} in {times[-1]:.1f} s"
            )
        same = np.mean(answers[0] == answers[-1])
        print_row([subject + 1, *cells, f"{times[-1] / times[0]:.1f}", f"{same:.1%}"])


def memory(runs: Sequence[tuple[int, int]]) -> None:
    """Run the filter bank's whole study, for each number of subjects and of jobs."""
    print_head(["Subjects", "Jobs", "Band covariances", "Peak memory", "Cache", "Time"])
    for n_subjects, jobs in runs:
        with TemporaryDirectory() as folder:
            cost = run_study(study(FILTER_BANK, n_subjects), Path(folder), jobs)
            cached = sum(file.stat().st_size for file in Path(folder, "cache").rglob("*.npz"))
        sizes = n_subjects * 1200 * 12 * 32 * 32 * 8 / 1e9, cost.gigabytes, cached / 1e9
        cells = (f"{size:.2f} GB" for size in sizes)
        print_row([n_subjects, jobs, *cells, f"{cost.seconds:.0f} s"])


def main() -> None:
    """Run one of the measurements."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["tangent", "kernel", "memory"])
    parser.add_argument("--folds", type=int, default=3)
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.what == "tangent":
            ours = tangent_lr()
            peer = make_pipeline(TangentSpace(), ours[-1])
            compare(ours[0], {"`tangent-lr`": ours[1:], "pyRiemann": peer}, args.folds)
        elif args.what == "kernel":
            ours = de_nystroem(sfreq=128)
            ours[-1].set_params(random_state=0)
            rests = {"`de-nystroem`": ours[1:], "`de-svm`": de_svm(sfreq=128)[1:]}
            compare(ours[0], rests, args.folds)
        else:
            memory([(3, 1), (32, 1), (32, 2)])


if __name__ == "__main__":
    main()
