"""Checks of steps and pipelines, on a small simulated sample."""

import json
from dataclasses import dataclass, replace
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from emoframe.components import Spec
from emoframe.datasets import Simulated
from emoframe.engine.serialisation import to_json
from emoframe.errors import EmoframeError
from emoframe.paradigms import Windows
from emoframe.pipelines import (
    FitContext,
    GroupedSearch,
    build_pipeline,
    class_scores,
    fit_estimator,
)
from emoframe.steps import Layout, flatten, is_stateless, make_steps
from emoframe.testing.outcomes import (
    FaultError,
    NotExercisedError,
    as_sent,
    blaming,
    explain,
    require,
    same,
)

LAYOUT = Layout(256.0, ("Fp1", "Fp2", "AF3", "AF4", "F3", "F4", "C3", "Cz", "C4", "O1", "O2"), -0.5)
_INPUTS = {
    "preprocessor": ["epochs"],
    "feature-extractor": ["epochs", "features", "covariances"],
    "classifier": ["features", "epochs", "covariances"],
    "regressor": ["features", "epochs", "covariances"],
    "pipeline": ["epochs"],
}
_PREDICTORS = ("classifier", "regressor", "pipeline")
# A check needs a search or a training to run, not to succeed.
_EFFORT = {"n_trials": 2, "max_epochs": 3}


@dataclass(frozen=True)
class _Sample:
    form: str
    train: np.ndarray
    y: np.ndarray
    test: np.ndarray
    context: FitContext

    def fit(self, step: Any) -> Any:
        y, context = self.y, self.context
        if _rates(step):
            y, context = self.ratings, replace(context, metric="pearson_r")
        return fit_estimator(clone(step), self.train.copy(), y, context)

    @property
    def ratings(self) -> np.ndarray:
        return 3.0 + 4 * self.y + np.sin(self.context.groups)


@cache
def _samples() -> dict[str, _Sample]:
    """Make two windows of 2 s from each of 24 trials, in each form that a step may take."""
    dataset = Simulated(
        n_subjects=1, n_trials=24, duration=4, sfreq=LAYOUT.sfreq, channels=LAYOUT.ch_names
    )
    X, labels, metadata = Windows(2).get_data(dataset)
    classes, y = np.unique(labels[:40], return_inverse=True)
    context = replace(FitContext.of(40, metadata["trial"][:40]), class_names=tuple(classes))
    forms = {
        "epochs": X,
        "features": np.log(np.hstack([X.var(axis=2), np.diff(X).var(axis=2)])),
        "covariances": X @ X.swapaxes(1, 2) / X.shape[2],
    }
    return {form: _Sample(form, data[:40], y, data[40:], context) for form, data in forms.items()}


def check_step(kind: str, spec: Spec) -> str:
    """Check a preprocessor, feature extractor, classifier, regressor or pipeline."""
    step = _make(kind, spec)
    sample, fitted = _first_fit(step, kind)
    predicts = kind in _PREDICTORS
    apply = _classify if predicts else _transform
    with blaming(f"It fails on new {sample.form}"):
        output = apply(fitted, sample.test)
        require(len(output) == len(sample.test), "It must return one row for each epoch.")
        require(np.isfinite(output).all(), "It returns NaN or infinity.")
        if _rates(step):
            require(output.ndim == 1, "predict must return one number for each epoch.")
        elif predicts:
            _check_labels(fitted, sample, output)
    _check_cached(step, sample)
    with blaming("It fails on a single epoch, which is what live prediction gives it"):
        require(
            same(output[-1:], apply(fitted, sample.test[-1:])),
            "Its output for an epoch depends on the others in the batch, so test epochs inform "
            "each other. Learn statistics in fit, and only apply them afterwards.",
        )
    require(same(output, apply(as_sent(fitted), sample.test)), "Pickling changes its output.")
    require(
        same(output, apply(sample.fit(as_sent(step)), sample.test)),
        "Two fits on the same data differ. Draw random numbers from a `random_state` parameter.",
    )
    if not predicts and sample.form == "epochs":
        _check_units(step, sample, output, kind)
    if kind == "preprocessor":
        _check_preprocessor(step, sample, output)
    _check_options(step, fitted, sample, output, predicts)
    return f"on simulated {sample.form}"


def _make(kind: str, spec: Spec) -> Any:
    with blaming("It cannot be made"):
        if kind == "pipeline":
            step = build_pipeline(spec, LAYOUT)
        else:
            ((_, step),) = make_steps([spec], LAYOUT)
    method = "predict" if kind in _PREDICTORS else "transform"
    for needed in "get_params", "fit", method:
        require(hasattr(step, needed), f"A {kind} is a scikit-learn estimator with {needed}().")
    if kind in ("classifier", "regressor"):
        require(
            _rates(step) == (kind == "regressor"),
            "A regressor derives from RegressorMixin, and is registered in emoframe_regressors.",
        )
    with blaming("It does not clone: __init__ must store each parameter unchanged, by its name"):
        step = clone(step)
    for key, value in [("", step), *step.get_params().items()]:
        name = key.rpartition("__")[2]
        if name == "random_state" and value is None:
            step.set_params(**{key: 0})
        elif name in _EFFORT and isinstance(value, int):
            step.set_params(**{key: min(value, _EFFORT[name])})
        elif isinstance(value, GroupedSearch):
            value.set_params(budget=2, folds=2)
    return step


def _first_fit(step: Any, kind: str) -> tuple[_Sample, Any]:
    """Fit on the first form of data that the step takes, since its tags seldom tell."""
    forms = _INPUTS[kind]
    if hasattr(step, "__sklearn_tags__") and not get_tags(step).input_tags.two_d_array:
        forms = [form for form in forms if form != "features"]
    errors: dict[str, Exception] = {}
    for form in forms:
        sample = _samples()[form]
        try:
            fitted = sample.fit(step)
            (fitted.predict if hasattr(fitted, "predict") else fitted.transform)(sample.test.copy())
        except Exception as error:
            errors[form] = error
        else:
            return sample, fitted
    causes = {explain(error): form for form, error in reversed(errors.items())}
    account = "; ".join(f"on {form}: {cause}" for cause, form in reversed(causes.items()))
    # scikit-learn refuses a form that it does not take with a plain ValueError.
    refusals = [error for error in errors.values() if isinstance(error, ValueError)]
    if len(refusals) == len(errors) and any(isinstance(e, EmoframeError) for e in refusals):
        raise NotExercisedError(f"It refuses the check's data, {account}")
    raise FaultError(f"It fails {account}")


def _transform(step: Any, X: np.ndarray) -> np.ndarray:
    output = np.asarray(step.transform(X.copy()))
    # The stages of a union hand on records, with a field for each part.
    return np.asarray(structured_to_unstructured(output) if output.dtype.names else output, float)


def _classify(step: Any, X: np.ndarray) -> np.ndarray:
    if _rates(step):
        return np.asarray(step.predict(X.copy()), float)
    return class_scores(step, X.copy())


def _rates(step: Any) -> bool:
    return isinstance(step, BaseEstimator) and is_regressor(step)


def _check_labels(fitted: Any, sample: _Sample, scores: np.ndarray) -> None:
    classes = np.unique(sample.y)
    require(same(getattr(fitted, "classes_", ()), classes), "fit must set classes_, sorted.")
    predicted = np.asarray(fitted.predict(sample.test.copy()))
    require(
        predicted.shape == (len(sample.test),) and np.isin(predicted, classes).all(),
        "predict must return one of the training labels for each epoch.",
    )
    require(scores.shape[1:] == classes.shape, "Its scores must have a column for each class.")


def _check_cached(whole: Any, sample: _Sample) -> None:
    """Check the leading steps that the runner would compute once, for all folds."""
    steps = flatten(whole)
    for name, step in takewhile(lambda named: is_stateless(named[1]), steps):
        claim = (
            f"{'It' if len(steps) == 1 else f'Its step {name}'} claims to learn nothing "
            "(requires_fit=False), so all folds share its output, but"
        )
        cure = "That leaks. Learn in fit, as a plain TransformerMixin."
        with blaming(f"{claim} it does not work unfitted"):
            output = _transform(clone(step), sample.test)
            parts = [_transform(clone(step), part) for part in np.split(sample.test, [3])]
        require(same(output, np.concatenate(parts)), f"{claim} it learns from its batch. {cure}")
        fitted = sample.fit(step)
        require(same(output, _transform(fitted, sample.test)), f"{claim} fit changes it. {cure}")
        train, test = (np.asarray(step.transform(X.copy())) for X in (sample.train, sample.test))
        sample = replace(sample, train=train, test=test)


def _check_units(step: Any, sample: _Sample, output: np.ndarray, kind: str) -> None:
    advice = "Steps take and return microvolts, not volts."
    if kind == "preprocessor" and output.any():
        gain = output.std() / sample.test.std()
        require(1e-4 < gain < 1e4, f"It scales the signal by {gain:.2g}. {advice}")
    if not np.ptp(output, axis=0).any():
        volts = replace(sample, train=sample.train * 1e-6)
        require(
            not np.ptp(_transform(volts.fit(step), sample.test * 1e-6), axis=0).any(),
            f"It tells epochs apart only if they are in volts. {advice}",
        )


def _check_preprocessor(step: Any, sample: _Sample, output: np.ndarray) -> None:
    require(
        output.ndim == 3, f"It must return (n_epochs, n_channels, n_times); got {output.shape}."
    )
    stated = len(LAYOUT.after(step).ch_names)
    require(
        output.shape[1] == stated,
        f"It returns {output.shape[1]} channels where later steps expect {stated}. Describe the "
        "change in output_layout(layout).",
    )
    with blaming("It fails without labels, which a preprocessor never gets"):
        clone(step).fit_transform(sample.train[:1].copy())


def _check_options(
    step: Any, fitted: Any, sample: _Sample, output: np.ndarray, predicts: bool
) -> None:
    """Check the optional methods of the step protocol."""
    if hasattr(step, "stages"):
        with blaming("Its stages() fail"):
            staged = sample.fit(Pipeline([(str(n), s) for n, (_, s) in enumerate(flatten(step))]))
            found = (_classify if predicts else _transform)(staged, sample.test)
        require(same(output, found), "Its stages() give another result than it does.")
    if hasattr(fitted, "describe"):
        with blaming("Its describe() must return a dict that JSON can hold"):
            dict(json.loads(to_json(fitted.describe())))
    if hasattr(step, "stream") and getattr(step, "causal", True):
        with blaming("Its stream() fails"):
            push = fitted.stream()
            chunks = [push(part.copy()) for part in np.split(sample.test[0], [1, 100], axis=1)]
        require(same(output[0], np.hstack(chunks)), "Its stream() and its transform differ.")
