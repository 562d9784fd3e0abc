"""Burg's spectrum against Welch's, over every window of a simulated asynchronous recording."""

import argparse
from time import process_time

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from emoframe_spuler2015.features import Spectrum
from emoframe_spuler2015.paradigms import AsynchronousErrP
from emoframe_spuler2015.simulation import SimulatedErrors


def scipy_welch(X: np.ndarray) -> np.ndarray:
    """Make the detector's Welch features with SciPy."""
    density = signal.welch(X[..., 51:256], 512, nperseg=205, nfft=512)[1]
    return np.log(density[..., 1:13]).reshape(len(X), -1)


def main() -> None:
    """Print each method's CPU time as a ratio to that of the plugin's Welch."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    minutes = parser.parse_args().minutes
    (recording,) = SimulatedErrors(n_subjects=1, minutes=minutes).recordings(1)
    windows = AsynchronousErrP().epochs([(0, recording)])
    options = {"sfreq": 512.0, "start": 0.1, "stop": 0.5, "fmax": 12.0}
    methods = {
        "Welch": Spectrum(**options).transform,
        "Burg, order 16": Spectrum(**options, method="burg").transform,
        "scipy.signal.welch": scipy_welch,
    }
    seconds = dict.fromkeys(methods, 0.0)
    with threadpool_limits(1):
        for batch in windows.batches():
            for name, method in methods.items():
                started = process_time()
                method(batch)
                seconds[name] += process_time() - started
    print(f"{minutes:g} simulated minutes: {len(windows)} windows of 28 channels at 512 Hz.\n")
    print("| Spectrum | CPU seconds | Ratio to Welch |\n|---|---|---|")
    for name, spent in seconds.items():
        print(f"| {name} | {spent:.2f} | {spent / seconds['Welch']:.2f} |")


if __name__ == "__main__":
    main()
