"""What the benchmarks share: whole processes, measured, and a Markdown table."""

import os
import resource
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from time import perf_counter
from typing import Any

import yaml


@dataclass(frozen=True)
class Cost:
    """Wall time in seconds, and the main process's peak resident memory in GB."""

    seconds: float
    gigabytes: float


def measure(*args: object, env: Mapping[str, object] | None = None) -> Cost:
    """Run Python with these arguments, from start to exit."""
    command = [sys.executable, *map(str, args)]
    environment = os.environ | {key: str(value) for key, value in (env or {}).items()}
    with TemporaryFile() as log:
        started = perf_counter()
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode()[-3000:]}")
    return Cost(seconds, peak_gigabytes(usage))


def peak_gigabytes(usage: resource.struct_rusage | None = None) -> float:
    """Return a process's peak resident memory; by default this one's."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def run_study(study: Mapping[str, Any], folder: Path, jobs: int) -> Cost:
    """Measure ``emoframe run``, with its results and its cache in ``folder``."""
    folder.mkdir(exist_ok=True)
    (file := folder / "study.yaml").write_text(yaml.safe_dump(dict(study)))
    args = "-m", "emoframe", "run", file, "--out", folder, "--jobs", jobs
    return measure(*args, env={"EMOFRAME_CACHE": folder / "cache"})


def print_head(columns: Sequence[str]) -> None:
    """Start a table."""
    print_row(columns)
    print_row(["---"] * len(columns))


def print_row(cells: Sequence[object]) -> None:
    """Print a row as soon as it is known."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
