"""The one training loop of emoframe's networks. It is imported only to train."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping
from skorch.helper import predefined_split
from torch import nn
from torch.utils.data import Dataset

from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines.context import TrainTest
from emoframe.pipelines.models.losses import DIVERGED, Losses, as_recorded
from emoframe.pipelines.models.torch_state import interruptible
from emoframe.progress import reporting

_CHOICES: dict[str, dict[str, Any]] = {
    "activation": {"relu": nn.ReLU, "tanh": nn.Tanh, "sigmoid": nn.Sigmoid},
    "optimizer": {
        "adam": torch.optim.Adam,
        "adamw": torch.optim.AdamW,
        "sgd": torch.optim.SGD,
        "rmsprop": torch.optim.RMSprop,
        "adamax": torch.optim.Adamax,
    },
    "loss": {
        "cross-entropy": lambda logits, truth: -(truth * logits.log_softmax(1)).sum(1),
        "squared-error": lambda logits, truth: (logits.softmax(1) - truth).square().mean(1),
        "linear-squared-error": lambda outputs, truth: (outputs - truth).square().mean(1),
        "binary-cross-entropy": lambda logits, truth: (
            nn.functional.binary_cross_entropy_with_logits(logits, truth, reduction="none").mean(1)
        ),
    },
}


@dataclass
class Examples(Dataset):
    """Some rows of the training data, which is never copied whole.

    Attributes
    ----------
    inputs : callable
        Returns the float32 input of some rows.
    targets : ndarray
        For every row: a column for each output, and then a sample weight.
    rows : ndarray of int
    in_pairs : bool
        Never make a batch of one row, on which batch normalisation fails.
    """

    inputs: Callable[[np.ndarray], np.ndarray]
    targets: np.ndarray
    rows: np.ndarray
    in_pairs: bool = False

    def __len__(self) -> int:
        return len(self.rows)


def fit_module(
    module: nn.Module,
    settings: Any,
    data: Examples,
    split: TrainTest | None,
    device: str = "cpu",
) -> Losses:
    """Train a module in place, by a :class:`TrainedNetwork`'s settings. The caller seeds it."""
    held_out, callbacks = None, [_SettleNorms()]
    if split is not None:
        data, validation = (replace(data, rows=rows) for rows in split)
        held_out = predefined_split(validation)
        callbacks.append(EarlyStopping(patience=settings.patience, load_best=True))
    with reporting() as report, interruptible():
        net = NeuralNet(
            module,
            criterion=_WeightedLoss(choose(settings, "loss")),
            optimizer=choose(settings, "optimizer"),
            optimizer__weight_decay=settings.weight_decay,
            lr=settings.learning_rate,
            max_epochs=settings.max_epochs,
            batch_size=settings.batch_size,
            iterator_train=_Batches,
            iterator_train__shuffle=True,
            iterator_valid=_Batches,
            train_split=held_out,
            callbacks=[_Watch(report, ceil(len(data) / settings.batch_size)), *callbacks],
            callbacks__print_log=None,
            device=device,
            verbose=0,
        ).fit(data, None)
    if not all(weights.isfinite().all() for weights in module.parameters()):
        raise EmoframeError(DIVERGED)
    return losses_of(net)


def losses_of(net: NeuralNet) -> Losses:
    """Read a fitted skorch network's history."""
    train, validation = (
        [as_recorded(one[key]) for one in net.history if key in one]
        for key in ("train_loss", "valid_loss")
    )
    stoppers = (one for _, one in net.callbacks_ if isinstance(one, EarlyStopping))
    best = next((one.best_epoch_ for one in stoppers if one.load_best), 0)
    return {
        "passes": len(train),
        "kept_pass": best or len(train),
        "train_loss": train,
        "validation_loss": validation,
    }


def choose(settings: Any, name: str) -> Any:
    """Return the activation, the optimizer or the loss that the settings name."""
    if (value := getattr(settings, name)) not in _CHOICES[name]:
        raise unknown(name, value, _CHOICES[name])
    return _CHOICES[name][value]


def as_scores(output: Any, n_rows: int) -> Any:
    """Take a module's first output, as skorch does, and drop its spare axes of length one."""
    while isinstance(output, tuple | list) and output:
        output = output[0]
    if not isinstance(output, torch.Tensor):
        return output
    if n_rows == 1:  # A module's `squeeze()` takes the batch's axis too.
        return output.reshape(1, -1)
    if output.ndim in (0, 2):
        return output
    return output.reshape(len(output), *([n for n in output.shape[1:] if n > 1] or [1]))


@dataclass
class _Batches:
    """Indexes whole batches; PyTorch's loader would fetch and stack one row at a time."""

    data: Examples
    batch_size: int
    shuffle: bool = False

    def __iter__(self) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
        data = self.data
        order = data.rows[torch.randperm(len(data)).numpy()] if self.shuffle else data.rows
        end = len(data) - 1 if data.in_pairs else len(data)
        for rows in np.split(order, range(self.batch_size, end, self.batch_size)):
            yield torch.from_numpy(data.inputs(rows)), torch.from_numpy(data.targets[rows])


class _WeightedLoss(nn.Module):
    def __init__(self, loss: Any) -> None:
        super().__init__()
        self.loss = loss

    def forward(self, output: Any, targets: torch.Tensor) -> torch.Tensor:
        scores = as_scores(output, len(targets))
        return (self.loss(scores, targets[:, :-1]) * targets[:, -1]).mean()


class _SettleNorms(Callback):
    """Makes batch normalisation's running statistics plain means until there are enough batches.

    They start from 0 and 1, which a small study has too few batches to forget. Its held-out loss
    and its predictions would then come from another network than the one that was trained.
    """

    def on_train_begin(self, net: NeuralNet, **_: Any) -> None:
        layers = (one for one in net.module_.modules() if hasattr(one, "running_mean"))
        self.momenta = {one: one.momentum for one in layers if getattr(one, "momentum", None)}
        self.n_batches = 0

    def on_batch_begin(self, net: NeuralNet, training: bool = False, **_: Any) -> None:
        self.n_batches += training
        for layer, momentum in self.momenta.items():
            layer.momentum = max(momentum, 1 / self.n_batches)


class _Watch(Callback):
    """Reports how far the training has come, and ends one that has diverged."""

    def __init__(self, report: Callable[[Callable[[], str]], None], n_batches: int) -> None:
        self.report = report
        self.n_batches = n_batches

    def on_batch_end(self, net: NeuralNet, **_: Any) -> None:
        self.report(lambda: self._line(net))

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        if np.isnan(net.history[-1]["train_loss"]):
            raise KeyboardInterrupt  # skorch's way to stop; an earlier pass may still be kept.

    def _line(self, net: NeuralNet) -> str:
        history = net.history
        share = min(len(history[-1]["batches"]) / self.n_batches, 1)
        line = f"{type(net.module_).__name__}: pass {len(history)} of {net.max_epochs}, {share:.0%}"
        last = history[-2] if len(history) > 1 else {}
        names = {"train_loss": "loss", "valid_loss": "held-out loss"}
        return "; ".join([line, *(f"{names[key]} {last[key]:.3f}" for key in names if key in last)])
