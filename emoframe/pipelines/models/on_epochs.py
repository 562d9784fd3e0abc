"""Give ``mne.Epochs`` to those of MOABB's steps that take no arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline

from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import fit_estimator
from emoframe.scoring.targets import class_scores
from emoframe.steps import Layout, as_epochs, flatten

_TAKE_EPOCHS = ("SSVEP_", "Resampler_Epoch", "Convert_Epoch_Array")


class OnEpochs(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Fit a classifier on ``mne.Epochs`` in volts, and on the classes' names.

    MOABB's SSVEP classifiers read the stimuli's frequencies from those names.

    Parameters
    ----------
    estimator : classifier or Pipeline
    layout : Layout
        Of the arrays that come in, which are in microvolts.
    """

    def __init__(self, estimator: Any, layout: Layout) -> None:
        self.estimator = estimator
        self.layout = layout

    def fit(self, X: Any, y: Any, context: FitContext | None = None) -> Self:
        """Fit a copy of the estimator."""
        context = FitContext.of(len(y), None, context)
        self.classes_, rows = np.unique(y, return_inverse=True)
        known = context.class_names
        self.names_ = self.classes_ if known is None else np.array(known)[self.classes_]
        names = self.names_.astype(str).tolist()
        # MOABB refuses to take 1, 2, 3 for frequencies only if they are the events' codes too.
        are_codes = all(name.isdecimal() for name in names)
        codes = np.array([int(name) if are_codes else n for n, name in enumerate(names, 1)])
        events = np.column_stack([np.arange(len(y)), np.zeros(len(y), int), codes[rows]])
        event_id = dict(zip(names, codes.tolist(), strict=True))
        epochs = self._epochs(X, events=events, event_id=event_id)
        self.estimator_ = fit_estimator(clone(self.estimator), epochs, self.names_[rows], context)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return a class for each epoch."""
        classes = dict(zip(self.names_, self.classes_, strict=True))
        return np.array([classes[name] for name in self.estimator_.predict(self._epochs(X))])

    def decision_function(self, X: Any) -> np.ndarray:
        """Return the estimator's class scores, ``(n_epochs, n_classes)``."""
        columns = np.searchsorted(np.sort(self.names_), self.names_)
        return class_scores(self.estimator_, self._epochs(X))[:, columns]

    def _epochs(self, X: Any, **events: Any) -> mne.EpochsArray:
        volts = as_epochs(X, self.estimator) * 1e-6
        info = mne.create_info(list(self.layout.ch_names), self.layout.sfreq, "eeg")
        return mne.EpochsArray(volts, info, tmin=self.layout.tmin, verbose="error", **events)


def with_epochs(estimator: Any, layout: Layout) -> tuple[Any, Mapping[str, str]]:
    """Put a pipeline, from its first step that takes ``Epochs``, inside :class:`OnEpochs`.

    Also returns the prefix that each of its parameters has gained.
    """
    steps = estimator.steps if type(estimator) is Pipeline else [("", estimator)]
    first = next((n for n, (_, step) in enumerate(steps) if _takes_epochs(step)), None)
    if first is None:
        return estimator, {}
    if first == 0:
        return OnEpochs(estimator, layout), dict.fromkeys(estimator.get_params(), "estimator__")
    for _, step in flatten(estimator[:first]):
        layout = layout.after(step)
    rest = estimator[first:]
    whole = Pipeline([*steps[:first], ("on-epochs", OnEpochs(rest, layout))])
    return whole, dict.fromkeys(rest.get_params(), "on-epochs__estimator__")


def prefixed(grid: Any, prefixes: Mapping[str, str]) -> Sequence[Mapping[str, Any]]:
    """Rename a search's parameters by the prefixes of :func:`with_epochs`."""
    grids = [grid] if isinstance(grid, Mapping) else grid
    return [{prefixes.get(key, "") + key: values for key, values in one.items()} for one in grids]


def _takes_epochs(step: Any) -> bool:
    return any(
        kind.__module__.startswith("moabb.") and kind.__name__.startswith(_TAKE_EPOCHS)
        for _, inner in flatten(step)
        for kind in type(inner).__mro__
    )
