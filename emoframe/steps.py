"""What emoframe asks of a step, and how steps are made from their names.

Any scikit-learn transformer or classifier is a step. It may also have:

``requires_fit=False`` among its tags
    It learns nothing and treats each epoch alone, so it runs once per recording and is cached.
``output_layout(layout)``
    It changes the channels, the rate or the start time that later steps see.
``stages()``
    It equals this list of ``(name, step)``, whose leading stateless part can then be cached.
``stages_around(searched)``
    Likewise, with the steps inside it that a search changes left in the last stage.
``fit(X, y, groups=None)`` or ``fit(X, y, context=None)``
    It splits its training data, and is told which epochs belong together.
``fit(X, y, context=None, upstream=None)``
    As a last step that searches, it is also given the steps before it that learned from the
    labels, to fit them anew in its folds. See :class:`emoframe.pipelines.Upstream`.
``reads_in_blocks = True``
    It uses its input only as ``len(X)``, ``X.shape`` and ``np.asarray(X[rows])``. As the first
    fitted step it can then be given features that stay on disk.
``check_parameters(class_names)``
    It can tell before any fit whether its parameters will do, for these labels if they are known.
``check_input(shape, n_classes)``
    As a last step behind stateless ones, it can tell before any fit whether their output will do.
``describe()``
    Once fitted it has something to report; the JSON-ready dict is stored with each fold.
``stream()``
    It is causal, and returns a function that filters ``(n_channels, n_times)`` chunk by chunk.
``fit_recording(stretches)``
    In ``preprocess`` it is fitted once on all of a recording's stretches, and not on each. It then
    has ``cleaned_`` and ``notes_``, as :class:`emoframe.signal.Signal` describes them.
``choices(has_eog)``
    In ``preprocess`` it adapts to the recording; a model keeps the parameters that this returns.
"""

import dis
import inspect
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Tags, get_tags

from emoframe.components import Spec, split_spec
from emoframe.errors import EmoframeError
from emoframe.registry import get_registry

Step = tuple[str, Any]

# pyRiemann's estimators of one matrix per epoch are stateless but do not carry the tag.
_KNOWN_STATELESS = {
    f"pyriemann.estimation.{name}" for name in ("Covariances", "BlockCovariances", "Shrinkage")
}


@dataclass(frozen=True)
class Layout:
    """What the axes of an array of epochs mean.

    Attributes
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : tuple of str
        Channel names, in the array's order.
    tmin : float
        Time of the first sample, in seconds from the event.
    """

    sfreq: float
    ch_names: tuple[str, ...]
    tmin: float = 0.0

    def offer(self) -> dict[str, Any]:
        """Return the values that a factory may ask for by name."""
        return {"sfreq": self.sfreq, "ch_names": list(self.ch_names), "tmin": self.tmin}

    def after(self, step: Any) -> "Layout":
        """Return the layout of a step's output."""
        return step.output_layout(self) if hasattr(step, "output_layout") else self


class EpochTransformer(TransformerMixin, BaseEstimator):
    """Base of steps that take an array of epochs or of matrices, not a table of features."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


class StatelessTransformer(EpochTransformer):
    """Base of steps that learn nothing and treat each epoch alone. Implement ``transform``."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Do nothing."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def is_stateless(step: Any) -> bool:
    """Tell whether a step learns nothing and treats each epoch alone."""
    if f"{type(step).__module__}.{type(step).__name__}" in _KNOWN_STATELESS:
        return True
    # FunctionTransformer carries the tag whatever its function does with the batch.
    if isinstance(step, FunctionTransformer) or not hasattr(step, "transform"):
        return False
    return isinstance(step, BaseEstimator) and not get_tags(step).requires_fit


def learns_from_labels(step: Any) -> bool:
    """Tell whether fitting a transformer may use the labels. In doubt, it may."""
    if is_stateless(step) or getattr(step, "calibrates", False):
        return False
    is_tagged = isinstance(step, BaseEstimator) and get_tags(step).target_tags.required
    # scikit-learn's univariate selectors leave it to their score function, and carry no tag.
    if is_tagged or hasattr(step, "score_func"):
        return True
    held = (inner for _, inner in held_steps(step))
    return _takes_labels(getattr(type(step), "fit", None)) or any(map(learns_from_labels, held))


@lru_cache(maxsize=256)
def _takes_labels(fit: Any) -> bool:
    """Tell whether a ``fit`` method may read its second argument."""
    if not inspect.isfunction(fit := inspect.unwrap(fit)):
        return True
    parameters = list(inspect.signature(fit).parameters.values())
    if len(parameters) < 3 or any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return True
    labels = parameters[2]
    if fit.__module__.startswith(("sklearn.", "mne.", "emoframe.")):
        return labels.default is labels.empty
    # Others' tags and defaults say little: pyRiemann's FGDA has y=None, and needs it.
    operands = (instruction.argval for instruction in dis.get_instructions(fit))
    return any(labels.name in (one if isinstance(one, tuple) else (one,)) for one in operands)


def held_steps(step: Any) -> list[Step]:
    """List the estimators that a step holds itself, as a pipeline, a union or a search does."""
    params = step.get_params() if hasattr(step, "get_params") else {}
    return [
        (name, value)
        for name, value in params.items()
        if "__" not in name and hasattr(value, "fit") and not isinstance(value, type)
    ]


def as_epochs(X: Any, owner: object, *, min_channels: int = 1, min_times: int = 1) -> np.ndarray:
    """Check a step's input and return it as ``(n_epochs, n_channels, n_times)``, in microvolts.

    Parameters
    ----------
    X : array or mne.Epochs
        An array is taken to be in microvolts already.
    owner : object
        The step, for messages.
    min_channels, min_times : int
        The least that the step can work with.
    """
    name = type(owner).__name__
    X = X.get_data(picks="eeg", units="uV") if hasattr(X, "get_data") else np.asarray(X, float)
    if X.ndim != 3:
        raise EmoframeError(
            f"{name} takes epochs of shape (n_epochs, n_channels, n_times); got {X.shape}."
        )
    if X.shape[1] < min_channels:
        raise EmoframeError(f"{name} needs at least {min_channels} channels; got {X.shape[1]}.")
    if X.shape[2] < min_times:
        raise EmoframeError(
            f"{name} needs epochs of at least {min_times} samples; got {X.shape[2]}."
        )
    if not np.isfinite(X).all():
        raise EmoframeError(f"{name} got epochs that hold NaN or infinity.")
    return X


def check_band(fmin: float | None, fmax: float | None, sfreq: float, owner: str) -> None:
    """Raise unless a band, in Hz, is in order and below the Nyquist frequency."""
    if (fmin or 0) < 0 or (fmax is not None and fmax <= (fmin or 0)):
        raise EmoframeError(f"{owner}: a band needs 0 <= fmin < fmax; got {fmin} to {fmax} Hz.")
    if (top := fmax or fmin or 0) >= sfreq / 2:
        raise EmoframeError(
            f"{owner}: {top:g} Hz is not below the Nyquist frequency, which is {sfreq / 2:g} Hz "
            f"at a sampling rate of {sfreq:g} Hz. Lower the band or raise the rate."
        )


def make_steps(
    specs: Iterable[Spec | BaseEstimator], layout: Layout, *, taken: Collection[str] = ()
) -> list[Step]:
    """Make registered steps, telling each the layout that the steps before it leave.

    Steps are named as they are registered; a second ``svm`` is ``svm-2``, as is a first one if
    ``svm`` is among the names already ``taken``.
    """
    steps: dict[str, Any] = {}
    for spec in specs:
        name, step = _make_step(spec, layout)
        used = {*taken, *steps}
        names = (name, *(f"{name}-{n}" for n in range(2, len(used) + 2)))
        steps[next(free for free in names if free not in used)] = step
        layout = layout.after(step)
    return list(steps.items())


def _make_step(spec: Any, layout: Layout) -> Step:
    if hasattr(spec, "fit"):
        return type(spec).__name__.lower(), clone(spec)
    name, params = split_spec(spec, "step")
    component = get_registry().component("step", name)
    for key in {"estimator", "transformer"} & set(params) & set(component.parameters()):
        # In pyRiemann, `estimator` is a word such as "oas", and not a step.
        is_word = isinstance(component.parameters()[key].default, str)
        if isinstance(params[key], str | Mapping) and not is_word:
            params[key] = _make_step(params[key], layout)[1]
    return name, component.create(params, **layout.offer())


def flatten(estimator: Any, name: str = "step") -> list[Step]:
    """List the steps that an estimator amounts to, opening pipelines and ``stages()``."""
    if estimator is None or isinstance(estimator, str):  # "passthrough"
        return []
    if type(estimator) is Pipeline:
        return [step for part, inner in estimator.steps for step in flatten(inner, part)]
    if hasattr(estimator, "stages") and len(stages := estimator.stages()) > 1:
        opened = (
            [(name, inner)] if inner is estimator else flatten(inner, f"{name}.{part}")
            for part, inner in stages
        )
        return [step for steps in opened for step in steps]
    return [(name, estimator)]
