"""Errors caught and false alarms, with a simulated error potential planted in real resting EEG.

It needs eegmat's files (Zyma et al., 2019). Each seed draws other times and jitters.
"""

import argparse
import os
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from emoframe import online
from emoframe.io import read_recording
from emoframe.study import run_study
from emoframe_spuler2015.detection import EVERYONE, alarm_summary
from emoframe_spuler2015.simulation import error_waveform

SHARP = {"Fz": 1.0, "Cz": 1.0, "F3": 0.5, "F4": 0.5, "C3": 0.5, "C4": 0.5}
PLANTINGS = [("dipole", 20), ("dipole", 10), ("sharp", 20), ("sharp", 0)]  # With peaks in µV.
JITTER = 0.015  # Seconds.
DETECTOR = "spuler2015-detector"
STUDY = {
    "paradigm": {"name": "errp-async", "fmin": 0.5, "causal": True},
    "pipelines": [{"name": DETECTOR, "alarms_per_minute": 3}, "spuler2015-async"],
    "evaluation": {"name": "within-subject", "split": "chronological", "folds": 5},
}


def dipole(channels: list[str]) -> dict[str, float]:
    """Return the field of a radial source under FCz against linked ears, with 1 at FCz."""
    info = mne.create_info([*channels, "FCz", "A1", "A2"], 128, "eeg").set_montage("colin27_1005")
    head = mne.make_sphere_model("auto", "auto", info)
    up = info["chs"][-3]["loc"][:3] - head["r0"]
    source = mne.Dipole([0], [head["r0"] + 0.55 * up], [1], [up / np.linalg.norm(up)], [1])
    *field, peak, left, right = mne.make_forward_dipole(source, head, info)[0]["sol"]["data"][:, 0]
    ears = (left + right) / 2
    return dict(zip(channels, (np.array(field) - ears) / (peak - ears), strict=True))


def plant(rests: list[mne.io.BaseRaw], folder: Path, peaks: dict[str, float], seed: int) -> Path:
    """Add an error every 5 to 8 s, with these peaks in µV, and return the recordings' manifest."""
    rng, rows = np.random.default_rng(seed), []
    for subject, rest in enumerate(rests):
        raw = rest.copy()
        onsets = np.cumsum(rng.uniform(5, 8, 40))
        onsets = onsets[onsets < raw.times[-1] - 2]
        wave = sum(error_waveform("execution", raw.times - t) for t in rng.normal(onsets, JITTER))
        for channel, microvolts in peaks.items():
            raw[channel] = raw.get_data(channel) + 1e-6 * microvolts * wave
        raw.save(file := folder / f"{subject}_raw.fif")
        rows += [(file.name, subject, "error", onset) for onset in onsets]
    table = pd.DataFrame(rows, columns=["file", "subject", "label", "onset"])
    table.to_csv(folder / "planted.csv", index=False)
    return folder / "planted.csv"


def false_alarms_in(tasks: list[mne.io.BaseRaw], manifest: Path) -> list[float]:
    """Train on each subject's rest, and count alarms a minute in their other recording."""
    rates = []
    for subject, task in enumerate(tasks):
        model = online.train(STUDY | {"dataset": manifest}, DETECTOR, subjects=[subject])
        alarms = online.predict(model, task)["prediction"] != "none"
        rates.append(alarms.mean() * 60 / model.epoching.step)
    return rates


def main() -> None:
    """Print the means over subjects, for each planting, seed and pipeline."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eegmat", type=Path, help="the folder of Subject00_1.edf and the others")
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    mne.set_log_level("error")
    rests, tasks = (
        [read_recording(file).pick("eeg").resample(128) for file in sorted(args.eegmat.glob(name))]
        for name in ("Subject*_1.edf", "Subject*_2.edf")
    )
    patterns, means = {"sharp": SHARP, "dipole": dipole(rests[0].ch_names)}, []
    for (pattern, microvolts), seed in product(PLANTINGS, range(args.seeds)):
        peaks = {channel: microvolts * weight for channel, weight in patterns[pattern].items()}
        with TemporaryDirectory() as folder:
            os.environ["EMOFRAME_CACHE"] = f"{folder}/cache"
            manifest = plant(rests, Path(folder), peaks, seed)
            summary = alarm_summary(run_study(STUDY | {"dataset": manifest}))
            rates = false_alarms_in(tasks, manifest)
        own = summary[summary["subject"] == EVERYONE].copy()
        own.loc[own["pipeline"] == DETECTOR, ["in_task", "worst"]] = np.mean(rates), max(rates)
        means.append(own.assign(pattern=pattern, microvolts=microvolts, seed=seed))
    keys = ["pipeline", "pattern", "microvolts"]
    table = pd.concat(means).set_index([*keys, "seed"]).sort_index()
    scores = ["caught_share", "chance_share", "false_alarms_per_minute", "in_task", "worst"]
    print(f"{len(rests)} subjects.\n{table[[*scores, 'verdict']].round(3).to_string()}\n")
    print(table[scores].groupby(keys).mean().round(3).to_string())


if __name__ == "__main__":
    main()
