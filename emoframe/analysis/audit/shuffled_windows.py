"""The leak, on purpose: windows shuffled into folds whatever their trial and subject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from emoframe.evaluations.folds.protocol import Fold, Protocol, trainable_rows
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.dealing import deal
from emoframe.scoring.panels import classes_held

_FOLDS = 5


@dataclass(frozen=True)
class Shuffled(Protocol):
    """A protocol that takes every epoch for a trial of its own, in outer and inner folds alike.

    It refuses no cohort: one that cannot be split even so gets no folds.
    """

    @classmethod
    def like(cls, honest: Protocol) -> "Shuffled":
        """Keep a protocol's cohorts and metric, and score as if every test subject were new."""
        kept = ("name", "scope", "metric", "positive", "calibration", "unsupported", "seed")
        return cls(unit="subject", **{key: getattr(honest, key) for key in kept})

    def context(self, epochs: pd.DataFrame, classes: Sequence[str]) -> FitContext:
        """Forget the groups and times of a cohort's epochs."""
        positive = classes.index(self.positive) if self.positive in classes else None
        levels = np.arange(len(epochs))[:, np.newaxis]
        return FitContext(levels, None, tuple(classes), self.metric, positive)

    def make_folds(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[Fold]:
        """Deal the epochs to five stratified folds."""
        y, trainable = context.strata(y), trainable_rows(epochs)
        if not y.max() or np.bincount(y[trainable], minlength=y.max() + 1).min() < 3:
            return []
        scored = self.calibration_rows(epochs)[1]
        fold = deal(classes_held(y, context.groups), _FOLDS, self.seed, ~trainable)
        return [
            Fold(np.flatnonzero(~test & trainable), np.flatnonzero(test & scored))
            for test in np.equal.outer(np.arange(_FOLDS), fold)
            if (test & scored).any()
        ]
