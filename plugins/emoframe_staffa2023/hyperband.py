"""A multi-layer perceptron whose shape is chosen by Hyperband."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError, require_extra
from emoframe.pipelines import FitContext, NetworkClassifier, Upstream

_FACTOR = 3
_MIN_UNITS = 32
# The paper searches the output's activation, which comes with its own cross-entropy.
_LOSSES: dict[str, Any] = {"softmax": "cross-entropy", "sigmoid": "binary-cross-entropy"}


class HyperbandMLP(ClassifierMixin, BaseEstimator):
    """Choose a network by Optuna's Hyperband in grouped inner folds, then fit it on all the data.

    Each trial draws the layers, their units, the dropout, the optimiser and the output activation.
    It is trained anew for 1, 3, 9, ... epochs, and goes on while it is in its bracket's best third.

    Parameters
    ----------
    n_trials : int
        Networks to draw.
    max_epochs : int
        The longest training, which the chosen network gets.
    layers : sequence of int
        The numbers of hidden layers to choose from.
    max_units : int
        Each layer has from 32 to this many units, in steps of 8.
    folds : int
        The number of inner folds, or fewer if a class has fewer groups.
    random_state : int, optional
        Seeds the draws, the folds and the training.

    Attributes
    ----------
    best_estimator_ : NetworkClassifier
    best_params_ : dict
        Its parameters that were searched.
    best_score_ : float
        Its mean inner score, which is optimistic.
    trials_ : list of dict
        Each trial's ``params``, and the ``epochs`` and ``score`` at which it ended.
    """

    def __init__(
        self,
        *,
        n_trials: int = 50,
        max_epochs: int = 27,
        layers: Sequence[int] = (1, 2, 4, 5),
        max_units: int = 1024,
        folds: int = 3,
        random_state: int | None = None,
    ) -> None:
        self.n_trials = n_trials
        self.max_epochs = max_epochs
        self.layers = layers
        self.max_units = max_units
        self.folds = folds
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        context: FitContext | None = None,
        upstream: Upstream | None = None,
    ) -> Self:
        """Search, then fit the best network on ``(n_samples, n_features)``."""
        self.check_parameters()
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise EmoframeError("A network needs at least two classes; got one class.")
        context = FitContext.of(len(y), groups, context)
        seed = int(check_random_state(self.random_state).randint(2**31))
        base = NetworkClassifier(class_weight="balanced", random_state=seed)
        source = upstream or Upstream(X)
        folds = [
            (rows, source.features(y, rows, context))
            for rows in context.folds(codes, self.folds, seed)
        ]
        self.trials_: list[dict[str, Any]] = []
        with _study(self.max_epochs, seed) as study:
            for _ in range(self.n_trials):
                trial = study.ask()
                params = self._draw(trial)
                for epochs in self._rungs():
                    network = clone(base).set_params(**params, max_epochs=epochs)
                    score = float(np.mean([_score(network, codes, *f, context) for f in folds]))
                    trial.report(score, epochs)
                    if epochs < self.max_epochs and trial.should_prune():
                        _prune(study, trial)
                        break
                else:
                    study.tell(trial, score)
                self.trials_.append({"params": params, "epochs": epochs, "score": score})
        best = max(self.trials_, key=lambda trial: (trial["epochs"], trial["score"]))
        self.best_params_, self.best_score_ = best["params"], best["score"]
        self.best_estimator_ = base.set_params(**best["params"], max_epochs=self.max_epochs)
        self.best_estimator_.fit(X, y)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        check_is_fitted(self)
        return self.best_estimator_.predict_proba(validate_data(self, X, reset=False))

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def describe(self) -> dict[str, Any]:
        """Report the chosen network, and how many trials were stopped early."""
        pruned = sum(trial["epochs"] < self.max_epochs for trial in self.trials_)
        return {"best_params": self.best_params_, "best_score": self.best_score_, "pruned": pruned}

    def _draw(self, trial: Any) -> dict[str, Any]:
        depth = trial.suggest_categorical("layers", list(self.layers))
        top = self.max_units - self.max_units % 8
        units = [trial.suggest_int(f"units_{i}", _MIN_UNITS, top, step=8) for i in range(depth)]
        return {
            "hidden": tuple(units),
            "dropout": trial.suggest_int("dropout_tenths", 0, 9) / 10,
            "optimizer": trial.suggest_categorical("optimizer", ["adam", "adamax"]),
            "loss": _LOSSES[trial.suggest_categorical("output", list(_LOSSES))],
        }

    def _rungs(self) -> Iterator[int]:
        epochs = 1
        while epochs < self.max_epochs:
            yield epochs
            epochs *= _FACTOR
        yield self.max_epochs

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if a count is too small."""
        for name, least in {"n_trials": 1, "max_epochs": 1, "max_units": 32, "folds": 2}.items():
            if (value := getattr(self, name)) < least:
                raise EmoframeError(f"Hyperband's {name} must be at least {least}; got {value}.")
        if min(self.layers, default=0) < 1:
            raise EmoframeError(f"Hyperband's layers must be counts from 1 up; got {self.layers}.")


@contextmanager
def _study(max_epochs: int, seed: int) -> Iterator[Any]:
    require_extra("torch", "Hyperband")
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield optuna.create_study(
            # Optuna deals trials to brackets by the study's name, which is random unless given.
            study_name=f"hyperband-{seed}",
            direction="maximize",
            sampler=optuna.samplers.RandomSampler(seed),
            pruner=optuna.pruners.HyperbandPruner(
                min_resource=1, max_resource=max_epochs, reduction_factor=_FACTOR
            ),
        )
    finally:
        optuna.logging.set_verbosity(verbosity)


def _prune(study: Any, trial: Any) -> None:
    from optuna.trial import TrialState

    study.tell(trial, state=TrialState.PRUNED)


def _score(network: Any, y: np.ndarray, fold: Any, features: Any, context: FitContext) -> float:
    (train, test), (X_train, X_test) = fold, features
    scores = network.fit(X_train, y[train]).predict_proba(X_test)
    # A training fold may lack a class, which then has no column.
    by_class = np.zeros((len(test), y.max() + 1))
    by_class[:, network.classes_] = scores
    output = by_class if context.metric == "roc_auc" else by_class.argmax(axis=1)
    return context.scorer(y, fold)(output)
