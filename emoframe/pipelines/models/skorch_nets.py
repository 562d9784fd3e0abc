"""Give a user's own skorch network the study's seed, and arrays of the type that it needs."""

import sys
from contextlib import suppress
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.metaestimators import available_if

from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import fit_estimator


def _net_has(method: str) -> Any:
    return available_if(lambda self: hasattr(self.net, method))


class SeededNet(MetaEstimatorMixin, BaseEstimator):
    """A skorch network, which has no ``random_state`` of its own and casts nothing.

    The network's parameters keep their names, so that a search over them needs no change.

    Parameters
    ----------
    net : skorch.NeuralNet
    random_state : int, optional
    """

    def __init__(self, net: Any, random_state: int | None = None) -> None:
        self.net = net
        self.random_state = random_state

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the seed, and the network or, if ``deep``, its parameters."""
        own = self.net.get_params() if deep else {"net": self.net}
        return own | {"random_state": self.random_state}

    def set_params(self, **params: Any) -> Self:
        """Set the seed, or parameters of the network."""
        self.random_state = params.pop("random_state", self.random_state)
        if params:
            self.net.set_params(**params)
        return self

    def fit(self, X: Any, y: Any, context: FitContext | None = None) -> Self:
        """Fit a copy of the network."""
        import torch

        from emoframe.pipelines.models.torch_modules import warn_of_instance
        from emoframe.pipelines.models.torch_state import interruptible, seeded

        if isinstance(self.net.module, torch.nn.Module):
            warn_of_instance(self.net.module)
        self.seed_ = int(check_random_state(self.random_state).randint(2**31))
        with seeded(self.seed_):
            self.dtype_, targets = self._needs(X, np.asarray(y))
        with seeded(self.seed_), interruptible():
            context = FitContext.of(len(y), None, context)
            self.net_ = fit_estimator(clone(self.net), self._cast(X), targets, context)
        if self._is("NeuralNetClassifier", "NeuralNetBinaryClassifier"):
            self.classes_ = np.asarray(self.net_.classes_)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the network's predictions."""
        return self._call("predict", X)

    @_net_has("predict_proba")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the network's class probabilities."""
        return self._call("predict_proba", X)

    @_net_has("decision_function")
    def decision_function(self, X: Any) -> np.ndarray:
        """Return the network's decision values."""
        return self._call("decision_function", X)

    @_net_has("transform")
    def transform(self, X: Any) -> np.ndarray:
        """Return the network's features."""
        return self._call("transform", X)

    @_net_has("score")
    def score(self, X: Any, y: Any) -> float:
        """Return the network's own score."""
        return self.net_.score(self._cast(X), y)

    def describe(self) -> dict[str, Any]:
        """Report the passes that ran, and the loss in each."""
        from emoframe.pipelines.models.torch_training import losses_of

        own = self.net_.describe() if hasattr(self.net_, "describe") else {}
        return {**losses_of(self.net_), **own}

    def _needs(self, X: Any, y: np.ndarray) -> tuple[str, np.ndarray]:
        """Return the type of the module's weights, and the targets as its loss takes them."""
        import torch

        dtype, is_column = "float32", False
        # Some networks can be made only by their own fit, which reports any real fault.
        with suppress(Exception):
            probe = clone(self.net).initialize()
            if next(probe.module_.parameters()).dtype == torch.float64:
                dtype = "float64"
            if self._is("NeuralNetRegressor") and y.ndim == 1:
                # Against flat ratings, a column of outputs would broadcast to a wrong loss.
                is_column = probe.predict(np.array(X[:2], dtype)).ndim == 2
        if y.dtype.kind == "f" or self._is("NeuralNetBinaryClassifier"):
            y = y.astype(dtype)
        return dtype, y[:, np.newaxis] if is_column else y

    def _is(self, *kinds: str) -> bool:
        return isinstance(self.net, tuple(getattr(sys.modules["skorch"], kind) for kind in kinds))

    def _cast(self, X: Any) -> Any:
        return X.astype(self.dtype_, copy=False) if _is_floats(X) else X

    def _call(self, method: str, X: Any) -> np.ndarray:
        from emoframe.pipelines.models.torch_state import seeded

        with seeded(self.seed_):
            return getattr(self.net_, method)(self._cast(X))

    def __sklearn_tags__(self) -> Tags:
        return (
            get_tags(self.net)
            if isinstance(self.net, BaseEstimator)
            else super().__sklearn_tags__()
        )


def with_seeded_nets(estimator: Any) -> Any:
    """Put each skorch network of an estimator inside a :class:`SeededNet`, in place."""
    # Whoever has made such a network has imported skorch.
    if (skorch := sys.modules.get("skorch")) is None:
        return estimator
    if isinstance(estimator, skorch.NeuralNet):
        return SeededNet(estimator)
    for key, value in estimator.get_params().items():
        if isinstance(value, skorch.NeuralNet):
            estimator.set_params(**{key: SeededNet(value)})
    return estimator


def _is_floats(X: Any) -> bool:
    return isinstance(X, np.ndarray) and X.dtype.kind == "f"
