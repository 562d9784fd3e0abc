"""A split that the user brings: what it leaks, and the protocol that runs it as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from emoframe.analysis.audit.outcome import Leaks
from emoframe.analysis.audit.shuffled_windows import Shuffled
from emoframe.errors import EmoframeError
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.folds.protocol import LEVELS, Fold, Protocol, codes
from emoframe.pipelines.context import FitContext, TrainTest


@dataclass(frozen=True, kw_only=True)
class OwnSplit(Shuffled):
    """A protocol whose folds are given, as rows of the user's arrays."""

    pairs: Sequence[TrainTest]

    @classmethod
    def of(cls, pairs: Sequence[TrainTest], honest: Protocol) -> "OwnSplit":
        """Keep a protocol's metric, and take all subjects together."""
        like = replace(Shuffled.like(honest), name="Your split", scope=("dataset",))
        return cls(**vars(like), pairs=pairs)

    def make_folds(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[Fold]:
        """Find the given rows among a cohort's."""
        row_of, strata = np.argsort(epochs["given_row"].to_numpy()), context.strata(y)
        folds = [Fold(np.sort(row_of[train]), np.sort(row_of[test])) for train, test in self.pairs]
        if any(len(np.unique(strata[fold.train])) <= strata.max() for fold in folds):
            raise EmoframeError("one of its folds has no training epoch of some class.")
        return folds


def leaks(cohort: Cohort, honest: Protocol) -> Leaks:
    """Return the shares of test epochs that have something in common with their training set."""
    epochs = cohort.epochs
    groups = {"subjects": codes(epochs, LEVELS[:2]), "trials": codes(epochs, LEVELS)}
    timed = Protocol(honest.name, (), "trial").context(epochs, cohort.classes)
    counts, n_tested = dict.fromkeys([*groups, "samples"], 0), 0
    for fold in cohort.folds:
        n_tested += len(fold.test)
        for name, own in groups.items():
            counts[name] += int(np.isin(own[fold.test], own[fold.train]).sum())
        counts["samples"] += len(fold.test) - len(timed.purge(fold.test, fold.train))
    return Leaks(
        trials=counts["trials"] / n_tested,
        subjects=counts["subjects"] / n_tested,
        samples=counts["samples"] / n_tested,
    )
