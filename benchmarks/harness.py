"""What the benchmarks share: whole processes, measured, and a Markdown table."""

import os
import resource
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event
from time import perf_counter
from typing import Any

import psutil
import yaml

THIS_CHECKOUT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Cost:
    """What a process took.

    Attributes
    ----------
    seconds, processor : float
        Wall time and processor time.
    gigabytes : float
        The peak of the resident memory of the process and its workers together.
    """

    seconds: float
    processor: float
    gigabytes: float


def measure(*args: object, env: Mapping[str, object] | None = None) -> Cost:
    """Run Python with these arguments, from start to exit."""
    command = [sys.executable, *map(str, args)]
    environment = os.environ | {key: str(value) for key, value in (env or {}).items()}
    with TemporaryFile() as log, ThreadPoolExecutor(1) as watcher:
        started, ended = perf_counter(), Event()
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        together = watcher.submit(_peak_with_workers, psutil.Process(process.pid), ended)
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            ended.set()
        seconds = perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode()[-3000:]}")
    # A child inherits this process's peak, so its own counts only if it is higher.
    alone = peak_gigabytes(usage)
    peak = max(alone if alone > peak_gigabytes() else 0, together.result())
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak)


def _peak_with_workers(process: psutil.Process, ended: Event) -> float:
    peak = 0
    while not ended.wait(0.1):
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
    return peak / 1e9


def peak_gigabytes(usage: resource.struct_rusage | None = None) -> float:
    """Return a process's peak resident memory; by default this one's."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def source_of(checkout: Path) -> dict[str, str]:
    """Return the environment in which Python takes emoframe and its plugins from a checkout."""
    return {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "plugins")])}


def run_study(
    study: Mapping[str, Any],
    folder: Path,
    jobs: int,
    command: Sequence[str] = ("run",),
    checkout: Path = THIS_CHECKOUT,
) -> Cost:
    """Measure ``emoframe run`` or ``audit``, with its results and its cache in ``folder``."""
    folder.mkdir(exist_ok=True)
    (file := folder / "study.yaml").write_text(yaml.safe_dump(dict(study)))
    args = "-P", "-m", "emoframe", *command, file, "--out", folder, "--jobs", jobs
    return measure(*args, env={"EMOFRAME_CACHE": folder / "cache"} | source_of(checkout))


def print_head(columns: Sequence[str]) -> None:
    """Start a table."""
    print_row(columns)
    print_row(["---"] * len(columns))


def print_row(cells: Sequence[object]) -> None:
    """Print a row as soon as it is known."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
