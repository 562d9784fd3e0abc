"""Any dataset under any paradigm, as pieces that can be cut into epochs one at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from moabb.datasets.base import BaseDataset
from moabb.paradigms.base import BaseParadigm

from emoframe.datasets import EEGDataset, recordings_of
from emoframe.datasets.arrays import Arrays
from emoframe.datasets.base import Subject
from emoframe.fingerprint import fingerprint
from emoframe.paradigms import TrialParadigm
from emoframe.paradigms.moabb_paradigms import moabb_epochs
from emoframe.signal import EpochSet


@dataclass(frozen=True)
class EpochSource:
    """One recording under one paradigm.

    Attributes
    ----------
    key : str
        A digest of everything that decides its epochs.
    epochs : callable
        Makes them.
    """

    dataset: str
    subject: Subject
    session: str
    run: str
    name: str
    files: tuple[Path, ...]
    key: str
    epochs: Callable[[], EpochSet]


def sources_of(
    dataset: BaseDataset, paradigm: BaseParadigm, subject: Subject
) -> Iterator[EpochSource]:
    """Yield a subject's sources. Only emoframe's own datasets can be keyed without reading them."""
    if isinstance(dataset, Arrays):
        for session, epochs in dataset.epoch_sets(subject):
            name = f"subject {subject}, session {session}"
            yield EpochSource(dataset.code, subject, session, "0", name, (), *_hold(epochs))
        return
    if not isinstance(paradigm, TrialParadigm):
        for session, run, epochs in moabb_epochs(paradigm, dataset, subject):
            name = f"{dataset.code}, subject {subject}, session {session}, run {run}"
            yield EpochSource(dataset.code, subject, session, run, name, (), *_hold(epochs))
        return
    paradigm = paradigm.for_dataset(dataset)
    identity = paradigm.identity()
    for runs in paradigm.group(list(enumerate(recordings_of(dataset, subject)))):
        make: Callable[[], EpochSet] = partial(paradigm.epochs, runs)
        if isinstance(dataset, EEGDataset):
            key = fingerprint(identity, subject, [(n, run.read, run.files) for n, run in runs])
        else:
            key, make = _hold(make())
        first = runs[0][1]
        files = tuple(file for _, run in runs for file in run.files)
        yield EpochSource(
            dataset.code, subject, first.session, first.run, first.name, files, key, make
        )


def _hold(epochs: EpochSet) -> tuple[str, Callable[[], EpochSet]]:
    """Key epochs by their content, and move a large signal out of memory until it is needed."""
    key = fingerprint(epochs)
    if epochs.data.nbytes > 2**24:
        try:
            with TemporaryFile() as file:
                epochs.data.tofile(file)
                file.flush()
                mapped = np.memmap(file, epochs.data.dtype, "r", shape=epochs.data.shape)
            epochs = replace(epochs, data=np.asarray(mapped))
        except OSError:
            pass
    return key, partial(replace, epochs)
