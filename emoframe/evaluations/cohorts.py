"""The epochs that are split together: a session's, a subject's, a dataset's, or all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from emoframe.engine.epoch_sources import EpochSource
from emoframe.engine.extraction import Member
from emoframe.evaluations.folds.protocol import Fold, Protocol
from emoframe.fingerprint import fingerprint
from emoframe.pipelines.context import FitContext


@dataclass(frozen=True)
class Cohort:
    """Epochs and their folds.

    Attributes
    ----------
    sources : tuple of EpochSource
        The recordings, in the order of the rows.
    epochs : DataFrame
        The paradigm's metadata, with ``dataset``, ``subject``, ``session``, ``run``, ``origin``
        and ``source``, an index into ``sources``.
    y : ndarray
        Indices into ``classes``, or ratings.
    context : FitContext
    folds : list of Fold
    marks : tuple of str
        How the making of the epochs weakens a result.
    """

    sources: tuple[EpochSource, ...]
    epochs: pd.DataFrame
    y: np.ndarray
    context: FitContext
    folds: list[Fold]
    marks: tuple[str, ...]

    @classmethod
    def of(cls, members: Sequence[Member], protocol: Protocol) -> "Cohort":
        """Gather recordings, and split them."""
        sources, infos = zip(*members, strict=True)
        epochs = epoch_table(members)
        context = protocol.context(epochs, sorted(epochs["label"].unique()))
        y = context.target.encode(epochs)
        marks = tuple(dict.fromkeys(mark for info in infos for mark in info.marks))
        return cls(sources, epochs, y, context, protocol.make_folds(epochs, y, context), marks)

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels, sorted."""
        assert self.context.class_names is not None
        return self.context.class_names

    def y_in(self, fold: Fold) -> np.ndarray:
        """Return ``y`` as a fold sees it."""
        return self.y if fold.y is None else fold.y

    def labels(self, fold: Fold) -> pd.Series:
        """Return each epoch's label as a fold sees it."""
        if fold.y is None:
            return self.epochs["label"]
        return pd.Series(np.array(self.classes)[fold.y], self.epochs.index)

    def fold_keys(self) -> list[str]:
        """Digest, for each fold, everything about the data that decides its result."""
        data = fingerprint([source.key for source in self.sources], self.y, self.context)
        return [fingerprint(data, fold.train, fold.test, fold.y) for fold in self.folds]


def epoch_table(members: Sequence[Member]) -> pd.DataFrame:
    """Put recordings' epochs end to end, each with its place; see :class:`Cohort`."""
    places = pd.DataFrame(
        [(s.dataset, s.subject, s.session, s.run, about.origin) for s, about in members],
        columns=["dataset", "subject", "session", "run", "origin"],
    ).rename_axis("source")
    tables = [info.metadata for _, info in members]
    places = places.loc[places.index.repeat([len(table) for table in tables])].reset_index()
    own = pd.concat(tables, ignore_index=True).fillna({"stimulus": ""})
    return pd.concat([places, own.drop(columns=places.columns, errors="ignore")], axis=1)
