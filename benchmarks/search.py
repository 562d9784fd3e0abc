"""GroupedSearch against GridSearchCV on staffa2023's printed grids: same folds, one core each."""

import argparse
import sys
import warnings
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from harness import print_head, print_row
from sklearn.feature_selection import SelectPercentile
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from emoframe.datasets import EEGMat
from emoframe.paradigms import Windows
from emoframe.pipelines import BandPower, FitContext, GroupedSearch
from emoframe_staffa2023.grids import CLASSIFIERS, PERCENTILES, PRINTED

GRIDS = ("knn", "svm-linear", "svm-poly", "svm-rbf")


def band_power(data: Path) -> tuple[np.ndarray, np.ndarray, FitContext]:
    """Return eegmat's features, class codes and subjects."""
    paradigm = Windows(2, 1, fmin=0.5, fmax=48.5, resample=128)
    epochs, labels, metadata = paradigm.get_data(EEGMat(data / "eegmat"))
    X, y = BandPower(sfreq=128).transform(epochs), np.unique(labels, return_inverse=True)[1]
    return X, y, FitContext.of(len(y), metadata["subject"])


def printed(name: str) -> tuple[Pipeline, list[dict[str, Any]]]:
    """Return one of the paper's classifiers, and its grid."""
    steps = [("scale", StandardScaler()), ("pick", SelectPercentile(percentile=100))]
    shares = {} if name == "knn" else {"pick__percentile": PERCENTILES}
    grid = [{f"last__{k}": v for k, v in part.items()} | shares for part in PRINTED[name]]
    return Pipeline([*steps, ("last", CLASSIFIERS[name])]), grid


def main() -> None:
    """Print a row for each grid; fail if a best score differs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds eegmat/")
    parser.add_argument("--only", nargs="+", choices=GRIDS, default=GRIDS)
    args = parser.parse_args()
    X, y, context = band_power(args.data)
    print_head(["Grid", "Points", "GroupedSearch", "GridSearchCV", "Best scores", "Largest gap"])
    agree = True
    for name in args.only:
        pipeline, grid = printed(name)
        plain = GridSearchCV(pipeline, grid, scoring="balanced_accuracy", cv=context.folds(y, 3, 0))
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            started = perf_counter()
            ours = GroupedSearch(pipeline, grid, random_state=0).fit(X, y, context=context)
            fast = perf_counter() - started
            plain.fit(X, y)
            slow = perf_counter() - started - fast
        gaps = np.abs(ours.cv_results_["mean_test_score"] - plain.cv_results_["mean_test_score"])
        best = f"{ours.best_score_:.4f}, {plain.best_score_:.4f}"
        times = f"{fast:.1f} s", f"{slow:.1f} s ({slow / fast:.1f} times)"
        print_row([name, len(gaps), *times, best, f"{gaps.max():.4f}"])
        agree &= np.isclose(ours.best_score_, plain.best_score_)
    if not agree:
        sys.exit("A best score differs.")


if __name__ == "__main__":
    main()
