"""Fit steps so that they see their groups, and fit what pipelines share only once."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, clone
from sklearn.feature_selection import chi2, f_classif, mutual_info_classif
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from emoframe.pipelines.context import FitContext, TrainTest
from emoframe.pipelines.stored_rows import in_memory
from emoframe.scoring.targets import class_scores as class_scores
from emoframe.steps import Step, learns_from_labels


@dataclass(frozen=True)
class Upstream:
    """The steps before a search, from the first that learns from labels, and their input.

    The features that reach the search were made with the labels of all its rows, so any inner
    fold of them scores too well. A last step with ``fit(X, y, upstream=None)`` is given this, and
    makes each fold's features anew. It gets None if no step before it learns from labels.

    Attributes
    ----------
    X : array
        A row for each of the search's own.
    steps : tuple of (name, step)
        To be cloned before they are fitted.
    """

    X: Any
    steps: tuple[Step, ...] = ()

    def rows(self, rows: np.ndarray) -> Any:
        """Return some rows of the input."""
        X = np.asarray(self.X) if isinstance(self.X, list) else self.X
        return getattr(X, "iloc", X)[rows]

    def features(self, y: np.ndarray, fold: TrainTest, context: FitContext) -> tuple[Any, Any]:
        """Fit the steps on a fold's training rows; return those and the test rows, transformed."""
        train, test = fold
        node = Branch({}, self.rows(train), in_memory(self.rows(test)))
        for name, step in self.steps:
            node = extend(node, name, clone(step), y[train], context.take(train))
        return in_memory(node.train), node.test


def fit_estimator(
    estimator: Any, X: Any, y: np.ndarray, context: FitContext, upstream: Upstream | None = None
) -> Any:
    """Fit an estimator or pipeline in place, handing ``context`` to each step that can use it.

    A search at its end fits anew, in each inner fold, the steps before it that learn from labels.
    ``upstream`` has any such steps that made ``X``.
    """
    if type(estimator) is not Pipeline:
        arguments = _arguments(estimator, y, context)
        if upstream is not None and takes_upstream(estimator):
            arguments["upstream"] = upstream
        estimator.fit(in_memory(X, estimator), _target(estimator, y, context), **arguments)
        return estimator
    *leading, (_, last) = _active_steps(estimator)
    for name, step in leading:
        upstream = _followed_by(upstream, (name, step), X) if takes_upstream(last) else None
        is_kept = upstream is not None and upstream.X is X
        X = _fit_transform(step, private(X) if is_kept else X, y, context)
    fit_estimator(last, X, y, context, upstream)
    return estimator


def takes_upstream(step: Any) -> bool:
    """Tell whether a last step can fit the steps before it anew in its folds."""
    if type(step) is Pipeline:
        return takes_upstream(_active_steps(step)[-1][1])
    return has_fit_parameter(step, "upstream")


def _active_steps(pipeline: Pipeline) -> list[Step]:
    return [(name, step) for name, step in pipeline.steps if step not in (None, "passthrough")]


def _followed_by(upstream: Upstream | None, step: Step, X: Any) -> Upstream | None:
    """Add a step that is about to be fitted on ``X``, if it or an earlier one uses the labels."""
    if upstream is not None:
        return replace(upstream, steps=(*upstream.steps, step))
    return Upstream(X, (step,)) if learns_from_labels(step[1]) else None


def _fit_transform(step: Any, X: Any, y: np.ndarray, context: FitContext) -> Any:
    X = in_memory(X, step)
    arguments = {} if type(step) is Pipeline else _arguments(step, y, context)
    if type(step) is Pipeline or arguments or not hasattr(step, "fit_transform"):
        return fit_estimator(step, X, y, context).transform(X)
    return step.fit_transform(X, _target(step, y, context))


def _target(step: Any, y: np.ndarray, context: FitContext) -> np.ndarray:
    """Halve ratings for a transformer that would take each distinct one for a class."""
    if y is None or context.target.task != "regression" or not hasattr(step, "transform"):
        return y
    contrasts = getattr(step, "score_func", None) in (f_classif, chi2, mutual_info_classif)
    if contrasts or isinstance(step, ClassifierMixin) or getattr(step, "needs_classes", False):
        return context.strata(y)
    return y


def _arguments(step: Any, y: np.ndarray, context: FitContext) -> dict[str, Any]:
    if has_fit_parameter(step, "context"):
        return {"context": context}
    params = step.get_params(deep=False) if hasattr(step, "get_params") else {}
    if "cv" in params and not isinstance(params["cv"], str):
        # GridSearchCV, LogisticRegressionCV and their like would split a trial's windows.
        cv = params["cv"]
        n_folds = len(cv) if isinstance(cv, list) else getattr(cv, "n_splits", cv)
        step.set_params(cv=context.folds(y, n_folds if isinstance(n_folds, int) else 5, 0))
        return {}
    return {"groups": context.groups} if has_fit_parameter(step, "groups") else {}


@dataclass(frozen=True)
class Branch:
    """Pipelines that share every step but their last, with those steps fitted.

    Attributes
    ----------
    finals : dict
        Each pipeline's last step, not yet fitted.
    train, test : array
        The data as it reaches the last step.
    fitted : tuple
        The shared steps, by name.
    fit_time, predict_time : float
        What they took, in seconds.
    error : Exception, optional
        Set if a shared step failed.
    is_shared : bool
        Whether more than one step will read ``train``.
    upstream : Upstream, optional
        Those of the shared steps that a search among ``finals`` has to fit anew.
    """

    finals: dict[Any, Step]
    train: Any
    test: Any
    fitted: tuple[Step, ...] = ()
    fit_time: float = 0.0
    predict_time: float = 0.0
    error: Exception | None = None
    is_shared: bool = False
    upstream: Upstream | None = None

    def own_train(self) -> Any:
        """Return the training data, such that a step may write into it."""
        return private(self.train) if self.is_shared else self.train

    def fit(self, final: Any, y: np.ndarray, context: FitContext) -> Any:
        """Fit a copy of one of ``finals``."""
        return fit_estimator(clone(final), self.own_train(), y, context, self.upstream)


def branches(
    pipelines: Mapping[Any, Sequence[Step]],
    train: Any,
    y: np.ndarray,
    test: Any,
    context: FitContext,
) -> Iterator[Branch]:
    """Fit all but the last step of each pipeline; a leading run of the same objects, once.

    Steps may write into ``train``.
    """

    def grow(node: Branch, members: Mapping[Hashable, Sequence[Step]]) -> Iterator[Branch]:
        depth = len(node.fitted)
        finals = {key: steps[-1] for key, steps in members.items() if len(steps) == depth + 1}
        children: dict[int, dict[Hashable, Sequence[Step]]] = {}
        for key, steps in members.items():
            if key not in finals:
                children.setdefault(id(steps[depth][1]), {})[key] = steps
        node = replace(node, is_shared=len(finals) + len(children) > 1)
        if finals:
            yield replace(node, finals=finals)
        for child in children.values():
            name, step = next(iter(child.values()))[depth]
            is_searched = any(takes_upstream(steps[-1][1]) for steps in child.values())
            try:
                upstream = (
                    _followed_by(node.upstream, (name, step), node.train) if is_searched else None
                )
                is_kept = upstream is not None and upstream.X is node.train
                source = replace(node, is_shared=True) if is_kept else node
                grown = replace(extend(source, name, clone(step), y, context), upstream=upstream)
            except Exception as error:
                yield replace(node, finals={key: s[-1] for key, s in child.items()}, error=error)
            else:
                yield from grow(grown, child)

    return grow(Branch({}, train, test), pipelines)


def private(X: Any) -> Any:
    """Copy data that other pipelines will read too, since a step may write into its input."""
    return X.copy() if hasattr(X, "copy") else X


def extend(node: Branch, name: str, step: Any, y: np.ndarray, context: FitContext) -> Branch:
    """Fit one more step on a branch's data, and pass both sets through it."""
    started = perf_counter()
    train = _fit_transform(step, node.own_train(), y, context)
    fitted = perf_counter()
    test = step.transform(private(node.test))
    fit_time = node.fit_time + fitted - started
    predict_time = node.predict_time + perf_counter() - fitted
    return Branch({}, train, test, (*node.fitted, (name, step)), fit_time, predict_time)
