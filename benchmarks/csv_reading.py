"""Time the reading of long CSV recordings against ``pandas.read_csv`` on the same files.

python benchmarks/csv_reading.py [--minutes 60] [--data FOLDER]
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe import get_registry
from emoframe.io import read_recording

Case = tuple[str, Path, dict[str, Any], dict[str, Any]]


def written(folder: Path, minutes: float) -> Iterator[Case]:
    """Write 14 channels of noise at 128 Hz; yield each file with emoframe's and pandas' options."""
    channels = list(get_registry().device("emotiv-epoc").channels)
    samples = np.arange(round(minutes * 60 * 128))
    noise = np.random.default_rng(0).normal(4200, 20, (len(samples), len(channels)))
    eeg = pd.DataFrame(noise.round(6), columns=channels)
    given = {"sfreq": 128, "unit": "uV"}

    eeg.to_csv(path := folder / "plain.csv", index=False)
    yield "plain", path, given, {}

    eeg.to_csv(
        path := folder / "german.csv", index=False, sep=";", decimal=",", lineterminator="\r\n"
    )
    yield "plain, semicolons and decimal commas", path, given, {"sep": ";", "decimal": ","}

    before = {"Timestamp": (1.7e9 + samples / 128).round(6), "EEG.Counter": samples % 128}
    marker = pd.Series(1, samples[::640], "Int64", "MarkerValueInt")
    table = pd.DataFrame(before).join([eeg.add_prefix("EEG."), marker])
    with (path := folder / "emotiv.csv").open("w", newline="") as file:
        file.write("title:noise, sampling rate:eeg_128\n")
        table.to_csv(file, index=False)
    yield "EmotivPRO", path, {}, {"skiprows": 1}


def fastest(calls: list[Callable[[], object]], repeats: int) -> np.ndarray:
    """Return each call's least time and least CPU time. They take turns, to share any load."""
    times = np.empty((repeats, len(calls), 2))
    for repeat, index in np.ndindex(times.shape[:2]):
        start = np.array([time.perf_counter(), time.process_time()])
        calls[index]()
        times[repeat, index] = [time.perf_counter(), time.process_time()] - start
    return times.min(axis=0)


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--data", type=Path, help="a folder that holds muse-n170")
    args = parser.parse_args()
    print("| File | MB | pandas.read_csv (s) | read_recording (s) | Ratio | Ratio of CPU time |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        cases = [
            (f"{args.minutes:g} min of noise, 14 channels: {name}", *rest)
            for name, *rest in written(Path(folder), args.minutes)
        ]
        if args.data:
            cases.append(("2 min, muse-lsl", min(args.data.glob("muse-n170/*/*/*.csv")), {}, {}))
        for name, path, ours, theirs in cases:
            calls = [partial(pd.read_csv, path, **theirs), partial(read_recording, path, **ours)]
            peer, own = fastest(calls, args.repeats)
            size = path.stat().st_size / 1e6
            ratios = " | ".join(f"{ratio:.2f}" for ratio in own / peer)
            print(f"| {name} | {size:.1f} | {peer[0]:.3f} | {own[0]:.3f} | {ratios} |")


if __name__ == "__main__":
    main()
