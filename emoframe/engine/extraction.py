"""Read each recording once, and run every pipeline's stateless steps over it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from emoframe.engine.averages import Averages, View, average
from emoframe.engine.epoch_sources import EpochSource
from emoframe.engine.plans import Plan
from emoframe.engine.runtime import Runtime
from emoframe.engine.units import Failure, one_thread
from emoframe.errors import EmoframeError
from emoframe.fingerprint import fingerprint
from emoframe.pipelines.fitting import private
from emoframe.signal import EpochSet
from emoframe.signal.sketch import Sketch
from emoframe.steps import Layout, Step


@dataclass(frozen=True)
class EpochInfo:
    """What an :class:`EpochSet` holds besides its signal, as it is cached.

    Attributes
    ----------
    too_large : list of str
        The ``cached_key`` of each plan whose features are not worth caching.
    averages : Averages or None
        What the report shows of the signal.
    """

    metadata: pd.DataFrame
    dropped: dict[str, int]
    marks: list[str]
    notes: list[str]
    cleaned: dict[str, list[str]]
    origin: str
    sketch: Sketch
    too_large: list[str]
    averages: Averages | None

    def record(self) -> dict[str, Any]:
        """Flatten it for the cache, which keeps arrays only at the top of a record."""
        inner = vars(self.averages) if self.averages else {}
        return vars(self) | {"averages": list(inner)} | inner

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "EpochInfo":
        """Undo :meth:`record`."""
        inner = {name: record.pop(name) for name in record.pop("averages")}
        return cls(**record, averages=Averages(**inner) if inner else None)


class Member(NamedTuple):
    """One of a benchmark's recordings, and what is known of its epochs."""

    source: EpochSource
    info: EpochInfo


@dataclass(frozen=True)
class _Job:
    entry: str
    name: str
    epochs: Callable[[], EpochSet]
    layout: Layout
    view: View | None
    chains: Mapping[str, Sequence[Step]]
    largest: float


class Extractor:
    """The epochs and features of one dataset's recordings, from the cache where it has them.

    Attributes
    ----------
    layout : Layout
        That of the first recording, which the others must match.
    view : View
        What is averaged for the report while a recording is read.
    failures : dict
        The chains of steps that raised, by their plans' ``cached_key``.
    """

    def __init__(self, first: EpochSource, runtime: Runtime, view: View) -> None:
        self._runtime = runtime
        self.view = view
        self._ready: dict[str, EpochSet] = {}
        self._infos: dict[str, EpochInfo] = {}
        self.failures: dict[str, Failure] = {}
        known = runtime.cache.get(key := fingerprint("layout", first.key))
        if known is None:
            self._ready[first.key] = first.epochs()
            runtime.cache.put(key, known := vars(self._ready[first.key].layout))
        self.layout = Layout(known["sfreq"], tuple(known["ch_names"]), known["tmin"])

    def members(self, sources: Sequence[EpochSource], plans: Sequence[Plan]) -> list[Member]:
        """Describe each source. One that has to be read gets its features in the same pass."""
        for source in sources:
            if (record := self._runtime.cache.get(self._entry(source))) is not None:
                self._infos[self._entry(source)] = EpochInfo.from_record(record)
        self._run([(s, plans) for s in sources if self._entry(s) not in self._infos])
        return [Member(source, self._infos[self._entry(source)]) for source in sources]

    def fill(self, needs: Iterable[tuple[EpochSource, Sequence[Plan]]]) -> None:
        """Make the features that the cache lacks."""
        lacking = []
        for source, plans in needs:
            entry = self._entry(source)
            too_large = self._infos[entry].too_large
            keys = (plan for plan in plans if plan.cached_key not in [*self.failures, *too_large])
            if todo := [
                plan for plan in keys if entry + plan.cached_key not in self._runtime.cache
            ]:
                lacking.append((source, todo))
        self._run(lacking)

    def features(self, source: EpochSource, plan: Plan) -> np.ndarray:
        """Return what a plan's stateless steps make of a source, ``(n_epochs, ...)``."""
        cache, key = self._runtime.cache, self._entry(source) + plan.cached_key
        if (record := cache.get(key)) is not None:
            return record["X"]
        job = replace(self._job(source, [plan]), view=None, largest=np.inf)
        X = _extract(job)[2][plan.cached_key]
        if isinstance(X, Failure):
            raise RuntimeError(X.message)
        if X.nbytes <= cache.largest:
            cache.put(key, {"X": X})
        return X

    def _entry(self, source: EpochSource) -> str:
        return fingerprint(source.key, self.layout.sfreq, self.layout.ch_names, *astuple(self.view))

    def _job(self, source: EpochSource, plans: Sequence[Plan]) -> _Job:
        ready = self._ready.pop(source.key, None)
        make = source.epochs if ready is None or self._runtime.scheduler else lambda: ready
        chains = {plan.cached_key: plan.cached for plan in plans}
        largest = self._runtime.cache.largest
        return _Job(self._entry(source), source.name, make, self.layout, self.view, chains, largest)

    def _run(self, needs: Sequence[tuple[EpochSource, Sequence[Plan]]]) -> None:
        if not needs:
            return
        cache, written = self._runtime.cache, 0
        plans = {plan.cached_key: plan for _, plans in needs for plan in plans}
        jobs = (self._job(*need) for need in needs)
        self._runtime.progress("Reading", 0, len(needs))
        with one_thread():
            finished = self._runtime.executor.prepare(_extract, jobs)
            for done, (entry, info, features) in enumerate(finished, start=1):
                self._infos[entry] = info
                cache.put(entry, info.record())
                for key, X in features.items():
                    if not isinstance(X, Failure):
                        cache.put(entry + key, {"X": X})
                        written += X.nbytes
                    elif X.is_mistake:
                        raise EmoframeError(f"Pipeline {plans[key].name!r}: {X.message}")
                    else:
                        self.failures[key] = X
                if written > cache.limit / 10:
                    cache.trim()
                    written = 0
                self._runtime.progress("Reading", done, len(needs))


def _extract(job: _Job) -> tuple[str, EpochInfo, dict[str, np.ndarray | Failure]]:
    epochs = job.epochs().conform(job.layout, job.name)
    features: dict[str, Any] = {}
    live, too_large, first = dict(job.chains), [], 0
    for batch in epochs.batches():
        outputs: dict[tuple[int, ...], Any] = {}
        for key, steps in list(live.items()):
            try:
                X = np.asarray(_through(steps, batch, outputs))
                if len(X) != len(batch):
                    raise EmoframeError(f"Its steps turn {len(batch)} epochs into {len(X)} rows.")
            except Exception as error:
                features[key] = Failure.of(error)
                del live[key]
                continue
            if X[0].nbytes * len(epochs) > job.largest:
                too_large.append(key)
                del live[key]
                continue
            if key not in features:
                features[key] = np.empty((len(epochs), *X.shape[1:]), X.dtype)
            features[key][first : first + len(X)] = X
        first += len(batch)
        if not live:
            break
    info = EpochInfo(
        metadata=epochs.metadata,
        dropped=dict(epochs.dropped),
        marks=list(epochs.marks),
        notes=list(epochs.notes),
        cleaned=epochs.cleaned,
        origin=epochs.origin,
        sketch=epochs.sketch,
        too_large=too_large,
        averages=average(epochs, job.view) if job.view else None,
    )
    return job.entry, info, features


def _through(steps: Sequence[Step], X: Any, outputs: dict[tuple[int, ...], Any]) -> Any:
    """Run steps over a batch, reusing the output of any leading run that another chain shares."""
    path: tuple[int, ...] = ()
    for _, step in steps:
        path = (*path, id(step))
        if path not in outputs:
            X = private(X)
            outputs[path] = step.fit(X).transform(X)
        X = outputs[path]
    return X
