"""The unit of work: one fold of the pipelines that share their features. Workers import this."""

import sys
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from emoframe.errors import EmoframeError
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import Branch, branches, private
from emoframe.pipelines.stored_rows import StoredRows
from emoframe.steps import Step


@dataclass(frozen=True)
class Failure:
    """An exception as text, which can cross from any worker."""

    message: str
    traceback: str
    is_mistake: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Describe an exception."""
        mistake = isinstance(error, EmoframeError)
        message = str(error) if mistake else f"{type(error).__name__}: {error}"
        if "Found array with dim" in message:  # scikit-learn's words.
            message += " Put a step that makes features before it, such as `bandpower`."
        return cls(message, "".join(traceback.format_exception(error)), mistake)


@dataclass(frozen=True)
class FoldRecord:
    """What one pipeline gave in one fold, as it is stored.

    Attributes
    ----------
    predicted, scores : ndarray
        The target's predictions and their evidence, a row for each test epoch.
    time, predict_time : float
        Of fitting, and of predicting the whole test set, in seconds.
    details : dict
        What each step's ``describe`` said.
    """

    predicted: np.ndarray
    scores: np.ndarray
    time: float
    predict_time: float
    details: dict[str, Any]
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Labelled:
    """Features with their class codes and context: the data that a batch of units shares."""

    X: np.ndarray | StoredRows
    y: np.ndarray
    context: FitContext

    def rows(self, rows: np.ndarray) -> np.ndarray | StoredRows:
        """Return some of the features, as a copy or still on disk."""
        return self.X[rows] if isinstance(self.X, StoredRows) else np.asarray(self.X[rows])


@dataclass(frozen=True)
class WorkUnit:
    """A fold, and each pipeline's fitted steps under the key that its result will have.

    ``y`` replaces the data's, where the fold has labels of its own.
    """

    train: np.ndarray
    test: np.ndarray
    pipelines: Mapping[str, Sequence[Step]]
    y: np.ndarray | None = None


def one_thread() -> Any:
    """Limit numerical libraries to one thread.

    Jobs then never crowd each other, and sums round alike for any number of jobs.
    """
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """Search the loaded libraries again only after an import, since a fit can be quicker."""
    return ThreadpoolController()


def run_unit(data: Labelled, unit: WorkUnit) -> dict[str, FoldRecord | Failure]:
    """Fit and test each pipeline of a unit. One that fails does not stop the others."""
    y = (data.y if unit.y is None else unit.y)[unit.train]
    context = data.context.take(unit.train)
    train, test = data.rows(unit.train), np.asarray(data.X[unit.test])
    results: dict[str, FoldRecord | Failure] = {}
    with one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for branch in branches(unit.pipelines, train, y, test, context):
            shared = len(caught)
            for key, final in branch.finals.items():
                try:
                    record = _finish(branch, final, y, context)
                    results[key] = replace(record, warnings=_texts(caught))
                except Exception as error:
                    results[key] = Failure.of(error)
                del caught[shared:]
            caught.clear()
    return results


def _finish(branch: Branch, final: Step, y: np.ndarray, context: FitContext) -> FoldRecord:
    if branch.error is not None:
        raise branch.error
    started = perf_counter()
    estimator = branch.fit(final[1], y, context)
    fitted = perf_counter()
    predicted = context.target.predict(estimator, private(branch.test), y)
    predict_time = perf_counter() - fitted
    steps = (*branch.fitted, (final[0], estimator))
    return FoldRecord(
        predicted=predicted,
        scores=context.target.evidence(estimator, private(branch.test), y),
        time=branch.fit_time + fitted - started,
        predict_time=branch.predict_time + predict_time,
        details={name: step.describe() for name, step in steps if hasattr(step, "describe")},
    )


def _texts(caught: list[warnings.WarningMessage]) -> list[str]:
    ignored = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)
    shown = (warning for warning in caught if not issubclass(warning.category, ignored))
    return sorted({str(warning.message).strip().partition("\n")[0] for warning in shown})
