"""Each feature against an independent implementation, on simulated windows of 2 s at 128 Hz."""

import argparse
from collections.abc import Callable
from time import process_time

import numpy as np
from feature_references import CASES, CHANNELS, SFREQ
from harness import print_head, print_row
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits


def timed(function: Callable[[np.ndarray], np.ndarray], X: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the least CPU time of three calls, or of one that is slow, and the features."""
    function(X[:2])  # numba compiles on first use.
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 3:
        started = process_time()
        features = function(X)
        seconds.append(process_time() - started)
    return min(seconds), features.reshape(len(X), -1)


def main() -> None:
    """Print each step's CPU time as a ratio to its reference's, having checked that they agree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=10_000)
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES))
    args = parser.parse_args()
    noise = np.random.default_rng(0).normal(0, 5, (args.windows, len(CHANNELS), 2 * SFREQ))
    X = lfilter([1], [1, -0.9], noise)
    print_head(["Feature", "Reference", "CPU seconds", "Reference's", "Ratio"])
    with threadpool_limits(1):
        for name in args.only:
            step, library, reference = CASES[name]
            (ours, found), (theirs, expected) = timed(step.transform, X), timed(reference, X)
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
            print_row([name, library, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"])


if __name__ == "__main__":
    main()
