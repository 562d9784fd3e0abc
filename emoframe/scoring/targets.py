"""What is predicted. The runner, the search and the tables ask a target, and assume nothing."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from math import isqrt
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.feature_selection import RFE
from sklearn.pipeline import Pipeline
from sklearn.semi_supervised import SelfTrainingClassifier

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.scoring.metrics import LABEL_METRICS, METRICS, Metric, chance, effective_trials
from emoframe.scoring.panels import Generalisation
from emoframe.scoring.predictions import Predictions, RatedEpochs, TestEpochs
from emoframe.scoring.ratings import RATING_METRICS, RatingMetric, RatingScorer, fisher, halves
from emoframe.scoring.scorer import Scorer
from emoframe.scoring.statistics import ALPHA, wilson

Task = Literal["classification", "regression"]
AnyMetric = Literal[Metric, RatingMetric]

_IDENTITY = ["subject", "session", "fold", "trial", "onset", "label"]


class Target(ABC):
    """A kind of thing to predict.

    Attributes
    ----------
    task : {"classification", "regression"}
    estimator : str
        What scikit-learn calls the last step of a pipeline for it.
    metrics : sequence of str
        Those that ``score`` can be. The first is the default.
    """

    task: ClassVar[Task]
    estimator: ClassVar[str]
    metrics: ClassVar[Sequence[str]]

    @abstractmethod
    def encode(self, epochs: pd.DataFrame) -> np.ndarray:
        """Return what estimators are fitted to, a value for each epoch."""

    def truth(self, epochs: pd.DataFrame) -> pd.Series:
        """Return each epoch's ``label`` in ``predictions.csv``."""
        return epochs["label"]

    @abstractmethod
    def strata(self, y: np.ndarray, trials: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return codes from 0, of which every fold should get its share."""

    @abstractmethod
    def predict(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        """Return a fitted estimator's predictions, ``(n_epochs,)``, if they are of this kind."""

    def evidence(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        """Return what lies behind the predictions, ``(n_epochs, n_columns)``; by default none."""
        return np.empty((len(X), 0))

    def needs_evidence(self, metric: str) -> bool:
        """Tell whether a metric is of the :meth:`evidence`, and not of the predictions."""
        return metric == "roc_auc"

    def against_confounds(self, metric: str) -> str:
        """Return the metric to hold against a confound's: recall's would depend on a threshold."""
        return metric if self.needs_evidence(metric) else self.metrics[0]

    @abstractmethod
    def scorer(
        self,
        y: np.ndarray,
        rows: np.ndarray,
        trials: np.ndarray,
        places: np.ndarray,
        generalisation: Generalisation,
        positive: int | None,
    ) -> Scorer | RatingScorer:
        """Return a scorer of ``y[rows]``, whose trials and places are given."""

    @abstractmethod
    def columns(
        self, predicted: np.ndarray, evidence: np.ndarray, names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """Return predictions as columns of ``predictions.csv``."""

    @abstractmethod
    def test_epochs(
        self,
        table: pd.DataFrame,
        classes: Sequence[str],
        generalisation: Generalisation,
        positive: str | None,
    ) -> TestEpochs:
        """Make ready to score the epochs of such a table."""

    @abstractmethod
    def measures(self, predictions: Predictions) -> dict[str, float]:
        """Return everything that a row of ``results.csv`` measures."""

    def beside_the_score(self, predictions: Predictions) -> dict[str, float]:
        """Return the measures that ``summary.csv`` has too."""
        return {}

    @abstractmethod
    def chance_bound(self, metric: str, trials: np.ndarray, n_classes: int) -> float:
        """Return the score that guessing so many trials of each stratum beats 1 time in 20."""

    @abstractmethod
    def interval(self, metric: str, score: float, trials: np.ndarray) -> tuple[float, float]:
        """Return the 95 % interval of one subject's score on so many trials of each stratum."""

    def by_pipeline(
        self, table: pd.DataFrame, generalisation: Generalisation, positive: str | None = None
    ) -> Iterator[tuple[str, Predictions]]:
        """Yield each pipeline's predictions in one dataset. Those of the same epochs share them."""
        classes, known = self._classes_in(table), list[TestEpochs]()
        for name, rows in table.groupby("pipeline", sort=False):
            own = rows.reset_index(drop=True)
            same = (epochs for epochs in known if epochs.table[_IDENTITY].equals(own[_IDENTITY]))
            if (epochs := next(same, None)) is None:
                known.append(epochs := self.test_epochs(own, classes, generalisation, positive))
            yield str(name), epochs.read(own)

    def _classes_in(self, table: pd.DataFrame) -> list[str]:
        return []


# ruff: noqa: D102 (the methods below are documented above)
class Classes(Target):
    """A class for each epoch. Estimators see codes into the sorted labels."""

    task, estimator, metrics = "classification", "classifier", METRICS

    def encode(self, epochs: pd.DataFrame) -> np.ndarray:
        return pd.factorize(epochs["label"], sort=True)[0]

    def strata(self, y: np.ndarray, trials: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.unique(y, return_inverse=True)[1]

    def predict(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        predicted = np.asarray(estimator.predict(X)).reshape(len(X))
        if not np.isin(predicted, y_train).all():
            raise ValueError("It predicted values that are not among the training classes.")
        return predicted.astype(np.int16)

    def evidence(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        if not hasattr(estimator, "classes_"):
            estimator.classes_ = np.unique(y_train)
        scores = class_scores(estimator, X)
        if np.isnan(scores).any():
            raise ValueError("It gave class scores that are NaN.")
        return scores

    def scorer(
        self,
        y: np.ndarray,
        rows: np.ndarray,
        trials: np.ndarray,
        places: np.ndarray,
        generalisation: Generalisation,
        positive: int | None,
    ) -> Scorer:
        classes, codes = np.unique(y, return_inverse=True)
        return Scorer(codes[rows], len(classes), places, generalisation, positive)

    def columns(
        self, predicted: np.ndarray, evidence: np.ndarray, names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        scores = {f"score_{name}": own for name, own in zip(names, evidence.T, strict=True)}
        answers = np.array(names, object)[predicted]
        return {"prediction": answers, **scores}

    def test_epochs(
        self,
        table: pd.DataFrame,
        classes: Sequence[str],
        generalisation: Generalisation,
        positive: str | None,
    ) -> TestEpochs:
        return TestEpochs(table, classes, generalisation, positive)

    def measures(self, predictions: Predictions) -> dict[str, float]:
        return {metric: predictions.score(metric).value for metric in (*LABEL_METRICS, "roc_auc")}

    def chance_bound(self, metric: str, trials: np.ndarray, n_classes: int) -> float:
        return chance(metric, trials, n_classes)[1] if np.count_nonzero(trials) > 1 else np.nan

    def interval(self, metric: str, score: float, trials: np.ndarray) -> tuple[float, float]:
        return wilson(score, effective_trials(metric, trials))

    def _classes_in(self, table: pd.DataFrame) -> list[str]:
        scored = [name for name in table if name.startswith("score_") and table[name].notna().any()]
        labels = {str(label) for name in ("label", "prediction") for label in table[name].unique()}
        return sorted(labels | {name.removeprefix("score_") for name in scored})


class Ratings(Target):
    """A number for each trial. Epochs have it as ``rating``, and as ``label`` its half."""

    task, estimator, metrics = "regression", "regressor", RATING_METRICS

    def encode(self, epochs: pd.DataFrame) -> np.ndarray:
        return epochs["rating"].to_numpy(float)

    def truth(self, epochs: pd.DataFrame) -> pd.Series:
        return epochs["rating"]

    def strata(self, y: np.ndarray, trials: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.unique(halves(y, trials, places), return_inverse=True)[1]

    def predict(self, estimator: Any, X: Any, y_train: np.ndarray) -> np.ndarray:
        predicted = np.asarray(estimator.predict(X), float).reshape(len(X))
        if not np.isfinite(predicted).all():
            raise ValueError("It predicted NaN or infinity.")
        return predicted

    def scorer(
        self,
        y: np.ndarray,
        rows: np.ndarray,
        trials: np.ndarray,
        places: np.ndarray,
        generalisation: Generalisation,
        positive: int | None,
    ) -> RatingScorer:
        return RatingScorer(np.asarray(y, float)[rows], trials, places, generalisation)

    def columns(
        self, predicted: np.ndarray, evidence: np.ndarray, names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        return {"prediction": predicted}

    def test_epochs(
        self,
        table: pd.DataFrame,
        classes: Sequence[str],
        generalisation: Generalisation,
        positive: str | None,
    ) -> RatedEpochs:
        return RatedEpochs(table, generalisation)

    def measures(self, predictions: Predictions) -> dict[str, float]:
        scorer = predictions.epochs.scorer
        assert isinstance(scorer, RatingScorer)
        scores = {metric: predictions.score(metric).value for metric in self.metrics}
        return scores | scorer.errors(predictions.predicted)

    def beside_the_score(self, predictions: Predictions) -> dict[str, float]:
        return self.measures(predictions)

    def chance_bound(self, metric: str, trials: np.ndarray, n_classes: int) -> float:
        return float(np.tanh(ndtri(1 - ALPHA) * np.sqrt(_fisher_variance(trials))))

    def interval(self, metric: str, score: float, trials: np.ndarray) -> tuple[float, float]:
        return fisher(score, _fisher_variance(trials))


TARGETS = (Classes(), Ratings())


def target_of(metric: str) -> Target:
    """Return what is predicted in an evaluation that has this metric."""
    for target in TARGETS:
        if metric in target.metrics:
            return target
    raise unknown("metric", metric, (name for target in TARGETS for name in target.metrics))


def metric_for(task: str, metric: str | None) -> str:
    """Return the metric if it suits the task, or the task's default for None."""
    target = next(target for target in TARGETS if target.task == task)
    if metric is not None and target_of(metric) is not target:
        raise EmoframeError(
            f"{metric} is a metric of {target_of(metric).task}, and the task is {task}, which has "
            f"{listed(target.metrics)}."
        )
    return metric or target.metrics[0]


def class_scores(classifier: Any, X: Any) -> np.ndarray:
    """Return ``(n, n_classes)`` of probabilities, or else decision values, or else votes."""
    if hasattr(classifier, "predict_proba"):
        return np.asarray(classifier.predict_proba(X), float)
    if hasattr(classifier, "decision_function"):
        values = np.asarray(classifier.decision_function(X), float)
        if values.ndim == 1:
            return np.column_stack([-values, values])
        return _from_pairs(values) if _scores_pairs(classifier) else values
    return np.equal.outer(classifier.predict(X), classifier.classes_).astype(float)


def _scores_pairs(classifier: Any) -> bool:
    """Tell whether the decision values, perhaps passed on by wrappers, are of pairs of classes."""
    if isinstance(classifier, Pipeline):
        return _scores_pairs(classifier[-1])
    if isinstance(classifier, RFE | SelfTrainingClassifier):
        return _scores_pairs(classifier.estimator_)
    for name in ("best_estimator_", "final_estimator_"):
        if hasattr(classifier, name):
            return _scores_pairs(getattr(classifier, name))
    return getattr(classifier, "decision_function_shape", None) == "ovo"


def _from_pairs(values: np.ndarray) -> np.ndarray:
    """Give each class its votes, and its margins to settle ties, as an SVC does by default."""
    classes = np.eye(isqrt(2 * values.shape[1]) + 1)
    first, second = (classes[side] for side in np.triu_indices(len(classes), 1))
    margins = values @ (first - second)
    return (values >= 0) @ first + (values < 0) @ second + margins / (3 * (np.abs(margins) + 1))


def _fisher_variance(trials: np.ndarray) -> float:
    return 1 / max(trials.sum() - 3, 1e-3)
