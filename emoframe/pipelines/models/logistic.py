"""Logistic regression that does not take a trial's windows for independent evidence."""

from typing import Any, Self

import numpy as np
from sklearn.linear_model import LogisticRegression

from emoframe.pipelines.context import FitContext

# For a minute of 2 s windows, one every second, this makes the penalty ten times stronger.
_WINDOWS_PER_TRIAL = 6


class TrialLogisticRegression(LogisticRegression):
    """Logistic regression whose penalty follows the number of trials, not of windows.

    A trial counts as at most six observations: ``C`` is multiplied by the share of the windows
    that count. Cutting the same trials into more windows then does not weaken the penalty.
    """

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit on ``(n_epochs, n_features)``. Without its trials, each epoch is taken for one."""
        trials = FitContext.of(len(y), groups, context).levels[:, -1]
        n_windows = np.unique(trials, return_counts=True)[1]
        share = np.minimum(n_windows, _WINDOWS_PER_TRIAL).sum() / len(y)
        return super().fit(X, y, sample_weight=np.full(len(y), share))
