"""The PyTorch side of :class:`TorchEstimator`: making, training and running its module."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import nn

from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.pipelines.context import TrainTest
from emoframe.pipelines.models.losses import Losses
from emoframe.pipelines.models.torch_state import seeded
from emoframe.pipelines.models.torch_training import Examples, as_scores, fit_module
from emoframe.pipelines.models.torch_weights import start_from

if TYPE_CHECKING:
    from emoframe.pipelines.models.torch_estimator import TorchEstimator

# A batch size that is unlikely to be mistaken for another axis.
_N_PROBES = 3


def try_out(estimator: "TorchEstimator", shape: tuple[int, ...], n_outputs: int) -> None:
    """Raise whatever would stop the first step of training."""
    with seeded(0), warnings.catch_warnings(action="ignore"):
        _starting_module(estimator, shape, n_outputs)


def train(
    estimator: "TorchEstimator", X: np.ndarray, targets: np.ndarray, split: TrainTest | None
) -> tuple[nn.Module, Losses]:
    """Make the module and train it. The last column of ``targets`` is a sample weight."""
    if isinstance(estimator.module, nn.Module) and estimator.weights is None:
        warn_of_instance(estimator.module)
    data = Examples(lambda rows: estimator.scaled(X[rows]), targets, np.arange(len(X)), True)
    with seeded(estimator.seed_):
        module = _starting_module(estimator, estimator.shape_, estimator.n_outputs_)
        if _mixes_rows(module, estimator.shape_):
            warnings.warn(
                f"{estimator.module_name}'s output for an epoch depends on the others in its "
                "batch, so its score need not hold for single epochs. Look for a layer that lacks "
                "batch_first=True, or for statistics over the batch.",
                EmoframeWarning,
                stacklevel=2,
            )
        losses = fit_module(module, estimator, data, split, estimator.device)
    module.zero_grad()
    return module.eval(), losses


def restore(estimator: "TorchEstimator") -> nn.Module:
    """Make a trained module again from its arrays: on the CPU, if its device is not here."""
    with seeded(estimator.seed_), warnings.catch_warnings(action="ignore"):
        module = _built(estimator, estimator.shape_, estimator.n_outputs_)
    module.load_state_dict({key: torch.tensor(w) for key, w in estimator.weights_.items()})
    return module.to("cpu" if _device_fault(estimator.device) else estimator.device)


def arrays_of(module: nn.Module) -> dict[str, np.ndarray]:
    """Copy a module's state dict."""
    return {key: value.numpy(force=True).copy() for key, value in module.state_dict().items()}


def outputs(module: nn.Module, batches: Iterable[np.ndarray], seed: int) -> np.ndarray:
    """Return a trained module's outputs, ``(n_samples, n_outputs)``. It may draw at random."""
    device = next(module.parameters()).device
    with seeded(seed), torch.no_grad():
        parts = [as_scores(module(torch.from_numpy(x).to(device)), len(x)) for x in batches]
    return torch.cat(parts).numpy(force=True).astype(float)


def warn_of_instance(module: nn.Module) -> None:
    """Say that the seed cannot reach weights that were drawn before the study began."""
    name = type(module).__name__
    warnings.warn(
        f"{name} was given as an instance, so every fold starts from the weights that it has, "
        "which the seed does not decide. Give its class, or seed PyTorch before making it.",
        EmoframeWarning,
        stacklevel=2,
    )


def _starting_module(
    estimator: "TorchEstimator", shape: tuple[int, ...], n_outputs: int
) -> nn.Module:
    if fault := _device_fault(estimator.device):
        raise EmoframeError(f"PyTorch cannot use the device {estimator.device!r}: {fault}")
    module = _built(estimator, shape, n_outputs)
    if estimator.weights is not None:
        start_from(module, estimator.weights)
    return module


def _built(estimator: "TorchEstimator", shape: tuple[int, ...], n_outputs: int) -> nn.Module:
    """Make a module and run it on noise, which also gives its lazy layers their sizes."""
    misfit = f"{estimator.module_name} does not fit {_described(shape, estimator.sfreq)}"
    try:
        module = estimator.build_module(shape, n_outputs).to("cpu", torch.float32).eval()
        with torch.no_grad():
            scores = as_scores(module(torch.randn(_N_PROBES, *shape)), _N_PROBES)
    except EmoframeError:
        raise
    except Exception as error:
        raise EmoframeError(f"{misfit}: {_cause(error)}") from error
    if not isinstance(scores, torch.Tensor):
        fault = f"it returns a {type(scores).__name__}, and not a tensor of scores"
    elif scores.shape != (_N_PROBES, n_outputs):
        fault = (
            f"for a batch of {_N_PROBES} it returns the shape {tuple(scores.shape)}, and "
            f"{(_N_PROBES, n_outputs)} is needed: a score for each class, or one rating"
        )
    elif not scores.isfinite().all():
        fault = "it returns NaN or infinity"
    elif not any(weight.requires_grad for weight in module.parameters()):
        fault = "it has no weights to train"
    else:
        return module
    raise EmoframeError(f"{misfit}: {fault}.")


def _mixes_rows(module: nn.Module, shape: tuple[int, ...]) -> bool:
    """Run one row between two different pairs of neighbours."""
    middles = []
    for neighbours in [0, 1, 2], [3, 1, 4]:
        with seeded(0), torch.no_grad():
            middles.append(as_scores(module(torch.randn(5, *shape)[neighbours]), _N_PROBES)[1])
    return not torch.allclose(middles[0], middles[1], rtol=1e-4, atol=1e-6, equal_nan=True)


def _described(shape: tuple[int, ...], sfreq: float | None) -> str:
    if len(shape) == 1:
        return f"{shape[0]} features"
    if len(shape) == 2:
        return f"{shape[0]} channels of {shape[1]} samples" + (f" at {sfreq:g} Hz" if sfreq else "")
    return f"inputs of shape {shape}"


def _device_fault(device: str) -> str:
    try:
        torch.zeros(1, device=device).cpu()
    except Exception as error:
        return _cause(error)
    return ""


def _cause(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
