"""The epochs that are split together: a session's, a subject's, a dataset's, or all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from emoframe.evaluations.protocol import Fold, Protocol
from emoframe.evaluations.sources import Source
from emoframe.fingerprint import fingerprint
from emoframe.pipelines.context import FitContext


@dataclass(frozen=True)
class Cohort:
    """Epochs and their folds.

    Attributes
    ----------
    sources : tuple of Source
        The recordings, in the order of the rows.
    epochs : DataFrame
        The paradigm's metadata, with ``dataset``, ``subject``, ``session``, ``run``, ``origin``
        and ``source``, an index into ``sources``.
    y : ndarray of int
        Indices into ``classes``.
    context : FitContext
    folds : list of Fold
    marks : tuple of str
        How the making of the epochs weakens a result.
    """

    sources: tuple[Source, ...]
    epochs: pd.DataFrame
    y: np.ndarray
    context: FitContext
    folds: list[Fold]
    marks: tuple[str, ...]

    @classmethod
    def of(cls, members: Sequence[tuple[Source, dict[str, Any]]], protocol: Protocol) -> "Cohort":
        """Gather sources with their summaries, and split them."""
        sources, summaries = zip(*members, strict=True)
        epochs = epoch_table(members)
        y, classes = pd.factorize(epochs["label"], sort=True)
        context = protocol.context(epochs, list(classes))
        marks = tuple(dict.fromkeys(mark for summary in summaries for mark in summary["marks"]))
        return cls(sources, epochs, y, context, protocol.make_folds(epochs, y, context), marks)

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels, sorted."""
        assert self.context.class_names is not None
        return self.context.class_names

    def fold_keys(self) -> list[str]:
        """Digest, for each fold, everything about the data that decides its result."""
        data = fingerprint([source.key for source in self.sources], self.y, self.context)
        return [fingerprint(data, fold.train, fold.test) for fold in self.folds]


def epoch_table(members: Sequence[tuple[Source, dict[str, Any]]]) -> pd.DataFrame:
    """Put recordings' epochs end to end, each with its place; see :class:`Cohort`."""
    places = pd.DataFrame(
        [(s.dataset, s.subject, s.session, s.run, about["origin"]) for s, about in members],
        columns=["dataset", "subject", "session", "run", "origin"],
    ).rename_axis("source")
    tables = [summary["metadata"] for _, summary in members]
    places = places.loc[places.index.repeat([len(table) for table in tables])].reset_index()
    own = pd.concat(tables, ignore_index=True).fillna({"stimulus": ""})
    return pd.concat([places, own.drop(columns=places.columns, errors="ignore")], axis=1)
