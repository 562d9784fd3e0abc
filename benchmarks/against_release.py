"""The work of the other benchmarks, done by this checkout and by another in turns.

Each figure is the median of its repeats. Whole studies start with a cold cache.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import against_moabb
import csv_reading
import live
import numpy as np
import pandas as pd
import scaling
import search
from harness import THIS_CHECKOUT, measure, print_head, print_row, run_study, source_of
from threadpoolctl import threadpool_limits

from emoframe.io import read_recording
from emoframe.pipelines import GroupedSearch

Figures = dict[str, float]


def moabb_study(work: str, data: Path, checkout: Path, folder: Path) -> Figures:
    """Run one of the comparisons with MOABB, and then again unchanged."""
    if work.startswith("deap-"):
        data, folder = folder, folder / "study"
        against_moabb.simulate_deap(data / "deap")
    run = partial(run_study, against_moabb.study(work, data), folder, 2, checkout=checkout)
    return {"s": run().seconds, "s again": run().seconds}


def large_study(n_subjects: int, data: Path, checkout: Path, folder: Path) -> Figures:
    """Run the simulation of DEAP's layout."""
    cost = run_study(scaling.study(n_subjects), folder, 1, checkout=checkout)
    return {"s": cost.seconds, "GB": cost.gigabytes}


def audit(data: Path, checkout: Path, folder: Path) -> Figures:
    """Audit band power on eegmat, with 200 permutations."""
    study = against_moabb.study("tangent", data) | {"pipelines": ["bandpower-lr"]}
    return {"s": run_study(study, folder, 1, ["audit", "--permutations", "200"], checkout).seconds}


def script(name: str, data: Path, checkout: Path, folder: Path) -> Figures:
    """Run another benchmark whole."""
    cost = measure(Path(__file__).with_name(f"{name}.py"), env=source_of(checkout))
    return {"s": cost.seconds, "GB": cost.gigabytes}


def grid(name: str, data: Path) -> Figures:
    """Search one of staffa2023's grids."""
    X, y, context = search.band_power(data)
    started = perf_counter()
    GroupedSearch(*search.printed(name), random_state=0).fit(X, y, context=context)
    return {"s": perf_counter() - started}


def delay(pipeline: str, data: Path) -> Figures:
    """Stream five minutes to a pipeline."""
    _, (wall_ms, _), _ = live.stream(pipeline, minutes=5, chunk=1 / 32)
    return {"ms, median": np.median(wall_ms), "ms, 99th percentile": np.percentile(wall_ms, 99)}


def reading(data: Path) -> Figures:
    """Read the one-hour CSV files."""
    with TemporaryDirectory() as folder:
        cases = csv_reading.written(Path(folder), 60)
        calls = [partial(read_recording, path, **options) for _, path, options, _ in cases]
        return {"s": csv_reading.fastest(calls, 3)[:, 0].sum()}


def in_a_process(work: str, data: Path, checkout: Path, folder: Path) -> Figures:
    """Have a checkout do one of ``PARTS``, which time themselves."""
    command = [sys.executable, __file__, checkout, "--data", data, "--part", work]
    env = os.environ | source_of(checkout) | {"EMOFRAME_CACHE": str(folder)}
    return json.loads(subprocess.check_output(command, env=env).splitlines()[-1])


PARTS: dict[str, Callable[[Path], Figures]] = {
    **{f"grid-{name}": partial(grid, name) for name in search.GRIDS},
    **{f"live-{name}": partial(delay, name) for name in live.CASES if "detector" not in name},
    "csv": reading,
}
WORKS: dict[str, Callable[[Path, Path, Path], Figures]] = {
    **{work: partial(moabb_study, work) for work in against_moabb.WORKS},
    **{f"scaling-{n}": partial(large_study, n) for n in (3, 32)},
    "audit": audit,
    **{work: partial(in_a_process, work) for work in PARTS},
    **{
        name: partial(script, name)
        for name in ("spuler2015_burg", "spuler2015_memory", "leoni_memory")
    },
}


def compare(work: str, data: Path, peer: Path, repeats: int) -> None:
    """Print a row for each of a work's figures."""
    sides, rows = [("ours", THIS_CHECKOUT), ("peer", peer)], []
    for _ in range(repeats):
        for side, checkout in sides:
            with TemporaryDirectory() as folder:
                rows.append({"side": side} | WORKS[work](data, checkout, Path(folder)))
        sides.reverse()
    for unit, by_side in pd.DataFrame(rows).groupby("side").median().items():
        ours, theirs = by_side["ours"], by_side["peer"]
        print_row([work, unit, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"])


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", type=Path, help="the other checkout")
    parser.add_argument("--data", type=Path, required=True, help="holds eegmat/ and muse-n170/")
    parser.add_argument("--only", nargs="+", choices=WORKS, default=WORKS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--part", choices=PARTS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.part:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            print(json.dumps(PARTS[args.part](args.data)))
        return
    print_head(["Work", "Unit", "This checkout", "The peer", "Ratio"])
    for work in args.only:
        compare(work, args.data.resolve(), args.peer.resolve(), args.repeats)


if __name__ == "__main__":
    main()
