"""Where work runs: in this process or on its cores. Every place gives the same results."""

import gc
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib

from emoframe.errors import EmoframeError
from emoframe.registry import with_plugins

Workload = tuple[Any, Sequence[Any]]
"""Data, and the tasks that need it."""


class Executor:
    """Runs everything in this process, in order."""

    def prepare(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield ``function(task)`` for tasks that read recordings, in any order."""
        return map(function, tasks)

    def fit(
        self, function: Callable[[Any, Any], Any], batches: Iterable[Workload]
    ) -> Iterator[Any]:
        """Yield ``function(data, task)`` in any order, holding few batches' data at a time."""
        for data, tasks in batches:
            yield from (function(data, task) for task in tasks)
            del data

    def close(self) -> None:
        """Release what the executor holds."""


class CoreExecutor(Executor):
    """Reads and filters in threads, which need no imports, and fits in processes."""

    def __init__(self, n_jobs: int) -> None:
        self.n_jobs = n_jobs

    def prepare(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield ``function(task)`` from threads."""
        threads = joblib.Parallel(self.n_jobs, "threading", return_as="generator_unordered")
        return threads(joblib.delayed(function)(task) for task in tasks)

    def fit(
        self, function: Callable[[Any, Any], Any], batches: Iterable[Workload]
    ) -> Iterator[Any]:
        """Yield ``function(data, task)`` from processes, which map each batch from one file."""
        function = with_plugins(function)
        waiting = Counter[Path]()
        held: dict[Path, Any] = {}  # Data may own a file, which must outlast its tasks.

        def calls(folder: Path) -> Iterator[Any]:
            for index, (data, tasks) in enumerate(batches):
                file = folder / str(index)
                waiting[file], held[file] = len(tasks), data
                try:
                    joblib.dump(data, file)
                    data = None
                except OSError:  # With no room on disk, the data travels with each task.
                    file.unlink(missing_ok=True)
                for task in tasks:
                    yield joblib.delayed(_call)(function, file, data, task)

        with TemporaryDirectory(prefix="emoframe-", ignore_cleanup_errors=True) as folder:
            try:
                for file, result in _processes(self.n_jobs)(calls(Path(folder))):
                    waiting[file] -= 1
                    if not waiting[file]:
                        file.unlink(missing_ok=True)
                        del held[file]
                    yield result
            except BrokenExecutor as error:
                raise EmoframeError(
                    "A worker process died, perhaps for lack of memory. What had finished is kept; "
                    "run again with fewer jobs."
                ) from error


@contextmanager
def workers_starting(n_jobs: int) -> Iterator[None]:
    """Have the worker processes do their imports while the caller does its own."""
    n_jobs = joblib.effective_n_jobs(n_jobs or 1)
    calls = [joblib.delayed(_import_fitting)() for _ in range(n_jobs)]
    started = _processes(n_jobs)(calls) if n_jobs > 1 else ()
    yield
    list(started)


def _import_fitting() -> None:
    import emoframe.engine.units  # noqa: F401

    gc.freeze()  # Or the worker searches these modules for garbage while the driver waits to exit.


def _processes(n_jobs: int) -> joblib.Parallel:
    return joblib.Parallel(
        n_jobs,
        "loky",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )


def _call(
    function: Callable[[Any, Any], Any], file: Path, data: Any, task: Any
) -> tuple[Path, Any]:
    return file, function(joblib.load(file, mmap_mode="r") if data is None else data, task)


def _start_worker(driver: int) -> None:
    """Have this worker end when its driver is killed, instead of computing for nobody."""
    gc.set_threshold(100_000)  # As in the command line, and for the same reason.
    if hasattr(os, "nice"):
        os.nice(10)  # Everything waits for the driver, so it should never wait for a core.

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == driver:
        threading.Thread(target=watch, daemon=True).start()
