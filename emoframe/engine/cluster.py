"""Run the units of work on a Dask cluster. Only the driver touches the store and the cache."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from time import monotonic
from typing import Any

import cloudpickle
import distributed
from distributed.comm import CommClosedError

from emoframe.engine.executors import Executor, Workload
from emoframe.errors import EmoframeError
from emoframe.fingerprint import fingerprint
from emoframe.registry import with_plugins

_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 60
# Random states and warning filters belong to a process, so a worker's threads take turns.
_TURN = threading.Lock()


class ClusterExecutor(Executor):
    """Workers read the recordings themselves, and get each batch's features once."""

    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise EmoframeError(f"No Dask scheduler answers at {address}: {error}") from error

    def prepare(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield ``function(task)`` from the workers."""
        function = with_plugins(function)
        return self._gather(self._submit(function, task) for task in tasks)

    def fit(
        self, function: Callable[[Any, Any], Any], batches: Iterable[Workload]
    ) -> Iterator[Any]:
        """Yield ``function(data, task)`` from the workers."""
        function = with_plugins(function)

        def futures() -> Iterator[Any]:
            for data, tasks in batches:
                # Unlike scattered data, a task's result can be made again if its worker dies.
                shared = self._send(pickle.loads, cloudpickle.dumps(data))
                yield from (self._submit(function, task, shared) for task in tasks)

        return self._gather(futures())

    def close(self) -> None:
        """Leave the cluster running, and disconnect."""
        self._client.close()

    def _submit(self, function: Callable[..., Any], task: Any, *shared: Any) -> Any:
        # Sent as bytes, so that a plugin missing on the worker is an error that we can explain.
        return self._send(_remote(), cloudpickle.dumps((function, task)), fingerprint(), *shared)

    def _send(self, function: Callable[..., Any], *args: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *args, pure=False)

    def _gather(self, futures: Iterator[Any]) -> Iterator[Any]:
        """Keep a few tasks per worker under way, so that the data in flight stays bounded."""
        running: set[Any] = set()
        staffed = monotonic()
        try:
            while True:
                n_workers = len(self._client.nthreads())
                staffed = monotonic() if n_workers else staffed
                if monotonic() - staffed > _NO_WORKER_SECONDS:
                    raise EmoframeError(
                        f"The scheduler at {self._address} has had no worker for "
                        f"{_NO_WORKER_SECONDS} s. What had finished is kept."
                    )
                while len(running) <= 3 * n_workers and (future := next(futures, None)):
                    running.add(future)
                if not running:
                    return
                with suppress(TimeoutError):
                    done, running = distributed.wait(running, 2, "FIRST_COMPLETED")
                    yield from (_unwrap(*future.result()) for future in done)
        except (CancelledError, CommClosedError, distributed.KilledWorker, OSError) as error:
            raise EmoframeError(
                f"The cluster at {self._address} failed: {error} What had finished is kept."
            ) from error


def _unwrap(worker: str, fault: str | None, result: Any) -> Any:
    if fault is not None:
        raise EmoframeError(
            f"On the Dask worker {worker}: {fault} Workers need the same emoframe, libraries and "
            "installed plugins as the driver, and the recordings under the same paths."
        )
    return result


def _remote() -> Callable[..., Any]:
    """Make the function that workers run. Being local it travels whole, and needs no emoframe."""

    def call(payload: bytes, environment: str, *shared: Any) -> tuple[str, str | None, Any]:
        from distributed import get_worker

        try:
            from emoframe.engine.cluster import run_payload

            return get_worker().address, None, run_payload(payload, environment, *shared)
        except (ImportError, AttributeError, OSError, ValueError) as error:
            return get_worker().address, f"{str(error).rstrip('.')}.", None

    return call


def run_payload(payload: bytes, environment: str, *shared: Any) -> Any:
    """Run a task on a worker, if the worker would give the driver's result."""
    with _TURN:
        if fingerprint() != environment:
            raise EmoframeError("emoframe, Python or a library has another version.")
        function, task = pickle.loads(payload)
        return function(*shared, task)
