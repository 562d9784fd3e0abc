"""Search for hyperparameters in inner folds that keep trials whole."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone, is_regressor
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import accuracy_score, r2_score
from sklearn.model_selection import ParameterGrid, ParameterSampler
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, check_X_y

from emoframe.errors import EmoframeError, EmoframeWarning, unknown
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import Upstream, branches, fit_estimator
from emoframe.pipelines.search.sweeps import sweep
from emoframe.pipelines.stored_rows import StoredRows, in_memory
from emoframe.pipelines.validation import check_estimator
from emoframe.scoring.targets import AnyMetric, metric_for
from emoframe.steps import Step, flatten, is_stateless

Grid = Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Sequence[Any]]]

_CONSTANT = (
    "The search chose a constant predictor: its best setting gave the same answer to every epoch "
    "of an inner fold, so no setting did better than guessing there."
)


def _best_has(method: str) -> Callable[[Any], bool]:
    return lambda search: hasattr(getattr(search, "best_estimator_", search.estimator), method)


class GroupedSearch(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Choose hyperparameters in grouped inner folds, then fit the best on all the training data.

    In emoframe's evaluations the inner folds are grouped as the outer ones are. Elsewhere pass
    ``groups`` to :meth:`fit`, or each epoch is taken for a trial of its own.

    As the last step of a pipeline that emoframe fits, it also fits anew in each inner fold the
    steps before it, from the first that learns from labels. ``Pipeline.fit`` cannot tell it of
    them, so elsewhere put them inside ``estimator``.

    Parameters
    ----------
    estimator : classifier, regressor or Pipeline
    param_grid : dict or list of dict
        As for :class:`~sklearn.model_selection.GridSearchCV`.
    folds : int
        The number of inner folds, or fewer if a class has fewer groups.
    budget : int, optional
        Try only this many settings, drawn at random.
    metric : str, optional
        By default the evaluation's, or else balanced accuracy or Pearson's r.
    random_state : int, optional

    Attributes
    ----------
    best_estimator_ : estimator
    best_params_ : dict
        Of settings that tie, the first in the grid.
    best_score_ : float
        Its mean inner score, which is optimistic.
    cv_results_ : dict
        ``params`` and ``mean_test_score`` of every setting; NaN for one that failed.
    is_constant_ : bool
        Whether the best setting gave one answer throughout each inner fold. That also warns.
    """

    reads_in_blocks = True

    def __init__(
        self,
        estimator: Any,
        param_grid: Grid,
        *,
        folds: int = 3,
        budget: int | None = None,
        metric: AnyMetric | None = None,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.folds = folds
        self.budget = budget
        self.metric = metric
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        context: FitContext | None = None,
        upstream: Upstream | None = None,
    ) -> Self:
        """Search, then fit the best setting."""
        if not isinstance(X, StoredRows):
            X, y = check_X_y(
                X, y, dtype=None, ensure_all_finite=False, allow_nd=True, ensure_min_samples=2
            )
        task = "regression" if is_regressor(self) else "classification"
        context = FitContext.of(len(y), groups, context)
        inherited = context.metric if context.target.task == task else None
        context = replace(context, metric=metric_for(task, self.metric or inherited))
        if task == "classification":
            check_classification_targets(y)
            self.classes_ = np.unique(y)
        settings = self.settings()
        scores, varies = self._score(settings, upstream or Upstream(X), y, context)
        best = int(np.nanargmax(scores))
        self.is_constant_ = not varies[best]
        if self.is_constant_:
            warnings.warn(_CONSTANT, EmoframeWarning, stacklevel=2)
        self.cv_results_ = {"params": settings, "mean_test_score": scores}
        self.best_params_, self.best_score_ = settings[best], float(scores[best])
        chosen = clone(self.estimator).set_params(**clone(self.best_params_, safe=False))
        self.best_estimator_ = fit_estimator(chosen, X, y, context, upstream)
        self.n_features_in_ = X.shape[1]
        return self

    def settings(self) -> list[dict[str, Any]]:
        """List the settings to try, after checking that the estimator has their parameters."""
        if self.folds < 2 or (self.budget is not None and self.budget < 1):
            raise EmoframeError(
                f"A search needs at least 2 folds and a budget of 1; got {self.folds} and "
                f"{self.budget}."
            )
        try:
            grid = ParameterGrid(self.param_grid)
        except (TypeError, ValueError) as error:
            raise EmoframeError(f"A search needs a list of values for each key. {error}") from None
        if not len(grid):
            raise EmoframeError("The search is empty; give it values, or leave it out.")
        known = self.estimator.get_params()
        for part in grid.param_grid:
            for key in part:
                if key not in known and not any(key.startswith(f"{other}__") for other in part):
                    raise unknown("search parameter", key, known)
        if self.budget is None or self.budget >= len(grid):
            return list(grid)
        return list(ParameterSampler(grid.param_grid, self.budget, random_state=self.random_state))

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if no setting could be fitted. One that cannot, among others, is passed over."""
        errors = []
        for setting in self.settings():
            try:
                candidate = clone(self.estimator).set_params(**clone(setting, safe=False))
                check_estimator(candidate, class_names)
            except ValueError as error:
                errors.append(error)
            else:
                return
        raise errors[0]

    def stages(self) -> list[Step]:
        """Set apart the leading steps that are not searched and that no inner fold changes."""
        if type(self.estimator) is not Pipeline:
            return [("search", self)]
        keys = [key for part in ParameterGrid(self.param_grid).param_grid for key in part]
        searched = {key.partition("__")[0] for key in keys}
        leading, rest = [], list(self.estimator.steps)
        while len(rest) > 1 and rest[0][0] not in searched:
            rest[:1] = flatten(rest[0][1], rest[0][0])
            if not (is_stateless(rest[0][1]) or getattr(rest[0][1], "calibrates", False)):
                break
            leading.append(rest.pop(0))
        name, step = rest[0]
        if name in searched and name not in keys and hasattr(step, "stages_around"):
            inner = {key.split("__")[1] for key in keys if key.startswith(f"{name}__")}
            *fixed, (_, varied) = step.stages_around(inner)
            leading += [(f"{name}.{part}", stage) for part, stage in fixed]
            rest[0] = name, varied
        if not leading:
            return [("search", self)]
        return [*leading, ("search", clone(self).set_params(estimator=Pipeline(rest)))]

    def describe(self) -> dict[str, Any]:
        """Report the chosen setting, and what its steps have to report."""
        best = self.best_estimator_
        steps = best.steps if type(best) is Pipeline else [("estimator", best)]
        reports = {name: step.describe() for name, step in steps if hasattr(step, "describe")}
        if getattr(self, "is_constant_", False):
            reports["constant"] = True
        return {"best_params": self.best_params_, "best_score": self.best_score_} | reports

    def predict(self, X: Any) -> np.ndarray:
        """Predict with the best setting."""
        check_is_fitted(self)
        return self.best_estimator_.predict(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy or, of a regressor, the R², as scikit-learn's estimators do."""
        metric = r2_score if is_regressor(self) else accuracy_score
        return float(metric(y, self.predict(X), sample_weight=sample_weight))

    @available_if(_best_has("predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the best setting's class probabilities."""
        check_is_fitted(self)
        return self.best_estimator_.predict_proba(X)

    @available_if(_best_has("decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        """Return the best setting's decision values."""
        check_is_fitted(self)
        return self.best_estimator_.decision_function(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = get_tags(flatten(self.estimator)[0][1]).input_tags
        tags.input_tags = replace(inner, sparse=False)
        last = flatten(self.estimator)[-1][1]
        if isinstance(last, BaseEstimator) and is_regressor(last):
            tags.estimator_type, tags.classifier_tags = "regressor", None
            tags.regressor_tags = get_tags(last).regressor_tags
        return tags

    def _score(
        self, settings: list[dict[str, Any]], source: Upstream, y: np.ndarray, context: FitContext
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each setting's mean inner score, and whether its answers varied in any fold."""
        own = _candidates(self.estimator, settings)
        candidates = {key: [*source.steps, *steps] for key, steps in enumerate(own)}
        folds = context.folds(y, self.folds, self.random_state)
        scores = np.full((len(settings), len(folds)), np.nan)
        varies = np.zeros(len(settings), bool)
        errors: dict[int, Exception] = {}
        for fold, (train, test) in enumerate(folds):
            inner, score = context.take(train), context.scorer(y, (train, test))
            held_out = in_memory(source.rows(test))
            for branch in branches(candidates, source.rows(train), y[train], held_out, inner):
                finals = {key: step for key, (_, step) in branch.finals.items()}
                if branch.error is not None:
                    errors |= dict.fromkeys(finals, branch.error)
                    continue
                features = in_memory(branch.train)
                outputs = sweep(finals, features, y[train], branch.test, inner, branch.upstream)
                for key, output in outputs:
                    if isinstance(output, Exception):
                        errors[key] = output
                    else:
                        scores[key, fold] = score(np.asarray(output))
                        varies[key] |= bool(np.any(output != output[:1]))
        if errors:
            first = next(iter(errors.values()))
            if len(errors) == len(settings):
                raise first
            message = f"{len(errors)} of {len(settings)} settings failed, and were passed over"
            warnings.warn(f"{message}. The first: {first}", FitFailedWarning, stacklevel=3)
        # A fold that lacks the positive class has no recall, for any setting.
        defined = ~np.isnan(scores).all(axis=0)
        if not defined.any():
            raise EmoframeError(f"{context.metric} is not defined in any inner fold.")
        return scores[:, defined].mean(axis=1), varies


def _candidates(estimator: Any, settings: list[dict[str, Any]]) -> list[list[Step]]:
    """Spell out each setting's steps. A step with the same values is the same object in all."""
    piped = type(estimator) is Pipeline
    base = estimator.steps if piped else [("estimator", estimator)]
    made: dict[tuple[Any, ...], list[Step]] = {}
    candidates = []
    for setting in settings:
        values = setting if piped else {f"estimator__{k}": v for k, v in setting.items()}
        steps = []
        for name, step in base:
            own = {key: value for key, value in values.items() if key.partition("__")[0] == name}
            identity = (name, *((key, id(value)) for key, value in own.items()))
            if identity not in made:
                alone = Pipeline([(name, clone(step, safe=False))])
                made[identity] = flatten(alone.set_params(**clone(own, safe=False)))
            steps += made[identity]
        candidates.append(steps)
    return candidates
