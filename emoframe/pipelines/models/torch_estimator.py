"""Any PyTorch module as a scikit-learn classifier or regressor."""

import inspect
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from math import prod
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import RegressorTags, Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.components import check_arguments
from emoframe.errors import EmoframeError, require_extra
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.models.trained import TrainedNetwork
from emoframe.scoring.targets import Task
from emoframe.steps import StatelessTransformer, Step, as_epochs

_ARRAYS: dict[str, Any] = {"allow_nd": True, "dtype": np.float32}
_BLOCK_BYTES = 2**23


class Float32(StatelessTransformer):
    """Round to single precision, which halves what is cached and what each fold copies."""

    def transform(self, X: Any) -> np.ndarray:
        """Return the same values as float32."""
        return np.asarray(as_epochs(X, self) if hasattr(X, "get_data") else X, np.float32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


@dataclass(eq=False, repr=False)
class TorchEstimator(ClassifierMixin, TrainedNetwork):
    """Train a PyTorch module on epochs or on features, for classes or for ratings.

    The module gets float32 batches, and returns a logit for each class or one rating.

    Parameters
    ----------
    module : torch.nn.Module subclass, function or instance
        A class or a function is given those of ``n_outputs``, ``n_channels`` (or ``n_chans``),
        ``n_times``, ``n_features``, ``sfreq`` and ``ch_names`` that it names. An instance is
        copied, and starts from the weights that it has.
    options : dict, optional
        The module's other arguments.
    sfreq : float, optional
        Sampling rate, in Hz. By default the study's.
    ch_names : sequence of str, optional
        By default the study's.
    task : {"classification", "regression"}, optional
        By default the study's, or else classification.
    scale : {"channel", "feature"} or None
        Standardise each channel, or each value of an epoch, on the training data.
    optimizer : {"adam", "adamw", "adamax", "sgd", "rmsprop"}
    learning_rate, weight_decay : float
    batch_size : int
    max_epochs : int
        The most passes over the training data.
    patience : int or None
        Stop after this many passes without a lower loss on held-out groups, and keep the best
        weights. With None all the data trains, for ``max_epochs``.
    validation_fraction : float
        About this share of the groups is held out for ``patience``.
    class_weight : "balanced", dict or None
    weights : path, optional
        A state dict to start from, as ``.pt``, ``.npz`` or ``.safetensors``.
    device : str
        Such as ``cpu``, ``cuda`` or ``cuda:1``.
    random_state : int, optional

    Attributes
    ----------
    weights_ : dict of str to ndarray
        The trained state dict.
    module_ : torch.nn.Module
        The trained module. It takes ``(X - centre_) / spread_``.
    losses_ : dict
        ``passes``, ``kept_pass``, and each pass's ``train_loss`` and ``validation_loss``.
    """

    module: Any
    _: KW_ONLY
    options: dict[str, Any] | None = None
    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    task: Task | None = None
    scale: Literal["channel", "feature"] | None = "channel"
    optimizer: Literal["adam", "adamw", "adamax", "sgd", "rmsprop"] = "adam"
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    batch_size: int = 64
    max_epochs: int = 100
    patience: int | None = 10
    validation_fraction: float = 0.2
    class_weight: Literal["balanced"] | dict[Any, float] | None = "balanced"
    weights: Path | None = None
    device: str = "cpu"
    random_state: int | None = None

    @property
    def module_name(self) -> str:
        """What messages call the module."""
        return getattr(self.module, "__name__", type(self.module).__name__)

    def build_module(self, shape: tuple[int, ...], n_outputs: int) -> Any:
        """Make the untrained module for inputs of this shape, without their first axis."""
        if hasattr(self.module, "state_dict") and not isinstance(self.module, type):
            if self.options:
                raise EmoframeError("`options` need a module's class, and it is an instance.")
            return deepcopy(self.module)
        known: dict[str, Any] = {"n_outputs": n_outputs, "n_features": prod(shape)}
        known |= {"sfreq": self.sfreq, "ch_names": self.ch_names}
        if len(shape) > 1:
            known |= {"n_channels": shape[0], "n_chans": shape[0], "n_times": shape[-1]}
        named = inspect.signature(self.module).parameters
        given = {key: value for key, value in known.items() if key in named and value is not None}
        options = check_arguments(self.module, self.options or {}, self.module_name, given)
        return self.module(**given | options)

    def stages(self) -> list[Step]:
        """Put the cast to float32 first, so that it is done once and cached."""
        return [("float32", Float32()), ("network", self)]

    def check_input(self, shape: tuple[int, ...], n_classes: int) -> None:
        """Raise, with the reason, unless the module can be trained on inputs of this shape."""
        _torch().try_out(self, shape, 1 if self.task == "regression" else n_classes)

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Train on epochs or on ``(n_samples, n_features)``. Early stopping keeps groups whole."""
        self.check_parameters()
        of_ratings = self.task == "regression"
        X, y = validate_data(self, self._array(X), y, y_numeric=of_ratings, **_ARRAYS)
        context = FitContext.of(len(y), groups, context)
        if of_ratings:
            targets, context = self._rating_targets(y), replace(context, metric="pearson_r")
        else:
            targets = self._class_targets(y)
        self.shape_, self.n_outputs_ = X.shape[1:], targets.shape[1] - 1
        self.centre_, self.spread_ = _standardisation(X, self.scale)
        split, self.seed_ = self._split_and_seed(y, context)
        self._module, self.losses_ = _torch().train(self, X, targets, split)
        self.weights_ = _torch().arrays_of(self._module)
        self.n_iter_ = self.losses_["passes"]
        return self

    @property
    def module_(self) -> Any:
        """The trained module, which is made again from ``weights_`` after loading."""
        check_is_fitted(self)
        if "_module" not in vars(self):
            self._module = _torch().restore(self)
        return self._module

    @property
    def loss(self) -> str:
        """The name of what training minimises."""
        return "linear-squared-error" if self.task == "regression" else "cross-entropy"

    def scaled(self, X: np.ndarray) -> np.ndarray:
        """Return a batch as the module gets it."""
        batch = np.subtract(X, self.centre_, dtype=np.float32, order="C")
        batch /= self.spread_
        return batch

    @available_if(lambda self: self.task != "regression")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return class probabilities, ``(n_samples, n_classes)``."""
        return softmax(self._outputs(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class, or a rating, for each sample."""
        outputs = self._outputs(X)
        if self.task == "regression":
            return outputs[:, 0] * self.scale_ + self.mean_
        return self.classes_[outputs.argmax(axis=1)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy or, of ratings, the R², as scikit-learn's estimators do."""
        metric = r2_score if self.task == "regression" else accuracy_score
        return float(metric(y, self.predict(X), sample_weight=sample_weight))

    def _array(self, X: Any) -> Any:
        return as_epochs(X, self) if hasattr(X, "get_data") else X

    def _outputs(self, X: Any) -> np.ndarray:
        module = self.module_
        X = validate_data(self, self._array(X), reset=False, **_ARRAYS)
        if X.shape[1:] != self.shape_:
            raise EmoframeError(
                f"{self.module_name} was trained on inputs of shape {self.shape_}; "
                f"got {X.shape[1:]}."
            )
        batches = np.split(X, range(self.batch_size, len(X), self.batch_size))
        return _torch().outputs(module, map(self.scaled, batches), self.seed_)

    def _in_range(self) -> dict[str, bool]:
        return super()._in_range() | {
            "task": self.task in (None, "classification", "regression"),
            "scale": self.scale in (None, "channel", "feature"),
        }

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in super().__getstate__().items() if key != "_module"}
        if self.weights is not None:
            # A path is digested by its content, and a model file may hold only its text.
            state["weights"] = (str if "weights_" in state else Path)(self.weights)
        return state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        if self.task == "regression":
            tags.estimator_type, tags.classifier_tags = "regressor", None
            tags.regressor_tags = RegressorTags()
        return tags


def _torch() -> Any:
    require_extra("torch", "A network")
    from emoframe.pipelines.models import torch_modules

    return torch_modules


def _standardisation(X: np.ndarray, scale: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the standard deviation, a few epochs at a time; 1 for what is flat."""
    if scale is None:
        return np.zeros(1, np.float32), np.ones(1, np.float32)
    axes = (0, *range(2, X.ndim)) if scale == "channel" else (0,)
    mean = X.mean(axis=axes, dtype=float, keepdims=True)
    size = max(1, _BLOCK_BYTES // X[0].nbytes)
    blocks = np.split(X, range(size, len(X), size))
    squares = sum(np.square(block - mean).sum(axis=axes, keepdims=True) for block in blocks)
    spread = np.sqrt(squares * mean.size / X.size)
    # Scaling what is flat would blow up its rounding errors. Channels share a unit; features don't.
    is_flat = spread <= np.maximum(1e-7 * np.abs(mean), 1e-9 * spread.max() * (len(axes) > 1))
    return mean[0].astype(np.float32), np.where(is_flat, 1, spread)[0].astype(np.float32)
