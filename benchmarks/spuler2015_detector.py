"""Errors caught and false alarms, with a simulated error potential planted in real resting EEG.

It needs eegmat's files (Zyma et al., 2019). Each seed draws other times and jitters.
"""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from emoframe.io import read_recording
from emoframe.study import run_study
from emoframe_spuler2015.detection import EVERYONE, alarm_summary
from emoframe_spuler2015.simulation import error_waveform

WEIGHTS = {"Fz": 1.0, "Cz": 1.0, "F3": 0.5, "F4": 0.5, "C3": 0.5, "C4": 0.5}
JITTER = 0.015  # Seconds.


def plant(rests: list[mne.io.BaseRaw], folder: Path, microvolts: float, seed: int) -> Path:
    """Add an error every 5 to 8 s to each recording, and return their manifest."""
    rng, rows = np.random.default_rng(seed), []
    for subject, rest in enumerate(rests):
        raw = rest.copy()
        onsets = np.cumsum(rng.uniform(5, 8, 40))
        onsets = onsets[onsets < raw.times[-1] - 2]
        wave = sum(error_waveform("execution", raw.times - t) for t in rng.normal(onsets, JITTER))
        for channel, weight in WEIGHTS.items():
            raw[channel] = raw.get_data(channel) + 1e-6 * microvolts * weight * wave
        raw.save(file := folder / f"{subject}_raw.fif")
        rows += [(file.name, subject, "error", onset) for onset in onsets]
    table = pd.DataFrame(rows, columns=["file", "subject", "label", "onset"])
    table.to_csv(folder / "planted.csv", index=False)
    return folder / "planted.csv"


def main() -> None:
    """Print the means over subjects, for each amplitude, seed and pipeline."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eegmat", type=Path, help="the folder of Subject00_1.edf and the others")
    parser.add_argument("--microvolts", type=float, nargs="+", default=[20, 10, 0])
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    mne.set_log_level("error")
    files = sorted(args.eegmat.glob("Subject*_1.edf"))
    rests = [read_recording(file).resample(128) for file in files]
    study = {
        "paradigm": {"name": "errp-async", "fmin": 0.5, "causal": True},
        "pipelines": [{"name": "spuler2015-detector", "alarms_per_minute": 3}, "spuler2015-async"],
        "evaluation": {"name": "within-subject", "split": "chronological", "folds": 5},
    }
    means = []
    for microvolts in args.microvolts:
        for seed in range(args.seeds):
            with TemporaryDirectory() as folder:
                os.environ["EMOFRAME_CACHE"] = f"{folder}/cache"
                manifest = plant(rests, Path(folder), microvolts, seed)
                summary = alarm_summary(run_study(study | {"dataset": manifest}))
            own = summary[summary["subject"] == EVERYONE]
            means.append(own.assign(microvolts=microvolts, seed=seed))
    table = pd.concat(means).set_index(["pipeline", "microvolts", "seed"]).sort_index()
    scores = ["caught_share", "chance_share", "false_alarms_per_minute"]
    print(f"{len(rests)} subjects.\n{table[[*scores, 'verdict']].round(3).to_string()}\n")
    print(table[scores].groupby(["pipeline", "microvolts"]).mean().round(3).to_string())


if __name__ == "__main__":
    main()
