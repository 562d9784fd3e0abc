"""Where and how a run happens. Nothing here changes a result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Self

import cloudpickle
from filelock import FileLock, Timeout
from joblib import effective_n_jobs
from joblib.externals.loky import get_reusable_executor

from emoframe.engine.cache import FeatureCache
from emoframe.engine.executors import CoreExecutor, Executor
from emoframe.engine.store import ResultStore
from emoframe.errors import EmoframeError, require_extra
from emoframe.fingerprint.modules import own_sources

Progress = Callable[[str, int, int], None]

_sources_in_workers: dict[str, str] = {}


class Runtime:
    """The folder, store, cache and workers of a run. Use it in a ``with`` block.

    Parameters
    ----------
    out : path, optional
        The folder of the result store. A second run on it waits for the first to end. Without
        one, nothing is kept.
    n_jobs : int
        The number of cores to use; -1 for all.
    scheduler : str, optional
        The address of a Dask scheduler, to use instead of this machine's cores.
    overwrite : bool
        Read, extract and fit everything again, and replace what earlier runs stored and cached.
    progress : callable, optional
        Called as ``progress(stage, done, total)``.
    """

    def __init__(
        self,
        out: str | Path | None = None,
        *,
        n_jobs: int = 1,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        if n_jobs == 0:
            raise EmoframeError("The number of jobs cannot be 0. Use 1, or -1 for all cores.")
        self.out = None if out is None else Path(out)
        self.n_jobs = effective_n_jobs(n_jobs)
        self.scheduler = scheduler
        self.overwrite = overwrite
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.cache = FeatureCache(only=set() if overwrite else None)
        self._held = ExitStack()

    @cached_property
    def store(self) -> ResultStore:
        """The result store. The folder is made and locked on first use."""
        if self.out is not None:
            try:
                self.out.mkdir(parents=True, exist_ok=True)
                self._lock(self.out / ".lock")
            except OSError as error:
                raise EmoframeError(f"The folder {self.out} cannot be written: {error}") from error
        store = ResultStore(self.out)
        self._held.callback(store.close)
        return store

    @cached_property
    def executor(self) -> Executor:
        """What runs the units of work."""
        if self.n_jobs > 1:
            _end_outdated_workers()
        if self.n_jobs > 1 or self.scheduler is not None:
            self._held.enter_context(_helpers_sent_by_value())
        executor = CoreExecutor(self.n_jobs) if self.n_jobs > 1 else Executor()
        if self.scheduler is not None:
            require_extra("dask", "A scheduler")
            from emoframe.engine.cluster import ClusterExecutor

            executor = ClusterExecutor(self.scheduler)
        self._held.callback(executor.close)
        return executor

    def _lock(self, path: Path) -> None:
        lock = FileLock(path)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            self.progress(f"Waiting for another run in {self.out}", 0, 1)
            lock.acquire()
        self._held.callback(lock.release)

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            _ = self.executor  # A cluster that is not fit for the run is found before any reading.
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()
        self.cache.trim()
        if self.cache.only is not None:
            self.cache.only.clear()
        for opened in ("store", "executor"):
            vars(self).pop(opened, None)


def _end_outdated_workers() -> None:
    """Worker processes outlive a run, and keep the user's modules as they first imported them."""
    sources = own_sources()
    if any(_sources_in_workers.get(name, now) != now for name, now in sources.items()):
        get_reusable_executor(reuse=True).shutdown()
    _sources_in_workers.update(sources)


@contextmanager
def _helpers_sent_by_value() -> Iterator[None]:
    """Send workers the user's single modules as they are in memory, which is what was digested."""
    names = own_sources().keys() - {"__main__"} - cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as sent:
        for module in (sys.modules[name] for name in names):
            if hasattr(module, "__path__") or not str(getattr(module, "__file__", "")).endswith(
                ".py"
            ):
                continue
            cloudpickle.register_pickle_by_value(module)
            try:
                cloudpickle.dumps(module)
            except Exception:  # It holds a lock or the like, so workers must import it.
                cloudpickle.unregister_pickle_by_value(module)
            else:
                sent.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
