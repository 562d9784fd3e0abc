"""The PyTorch side of the networks, imported only to train."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import EarlyStopping
from skorch.helper import predefined_split
from torch import nn
from torch.utils.data import TensorDataset

from emoframe.errors import unknown
from emoframe.pipelines.context import TrainTest

_CHOICES: dict[str, dict[str, Any]] = {
    "activation": {"relu": nn.ReLU, "tanh": nn.Tanh, "sigmoid": nn.Sigmoid},
    "optimizer": {
        "adam": torch.optim.Adam,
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


def train(
    settings: Any, X: np.ndarray, targets: np.ndarray, split: TrainTest | None, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray], int]:
    """Return weights, biases and the epochs run. The last of ``targets`` is a sample weight."""
    activation, optimizer, loss = (_choose(settings, name) for name in _CHOICES)
    data = TensorDataset(torch.tensor(X), torch.tensor(targets))
    held_out, callbacks = None, []
    if split is not None:
        data, validation = (TensorDataset(*data[rows]) for rows in split)
        held_out = predefined_split(validation)
        callbacks = [EarlyStopping(patience=settings.patience, load_best=True)]
    threads = torch.get_num_threads()
    # One thread is faster for layers this small, and sums in the same order on any machine.
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            sizes = [X.shape[1], *settings.hidden, targets.shape[1] - 1]
            dense = [_dense(*pair) for pair in pairwise(sizes)]
            blocks = [(layer, activation(), nn.Dropout(settings.dropout)) for layer in dense[:-1]]
            net = NeuralNet(
                nn.Sequential(*(part for block in blocks for part in block), dense[-1]),
                criterion=_WeightedLoss(loss),
                optimizer=optimizer,
                optimizer__weight_decay=settings.weight_decay,
                lr=settings.learning_rate,
                max_epochs=settings.max_epochs,
                batch_size=settings.batch_size,
                iterator_train=_Batches,
                iterator_train__shuffle=True,
                iterator_valid=_Batches,
                train_split=held_out,
                callbacks=callbacks,
                callbacks__print_log=None,
                verbose=0,
            ).fit(data, None)
    finally:
        torch.set_num_threads(threads)
    weights = [layer.weight.detach().numpy().T.astype(float) for layer in dense]
    biases = [layer.bias.detach().numpy().astype(float) for layer in dense]
    return weights, biases, len(net.history)


def _choose(settings: Any, name: str) -> Any:
    if (value := getattr(settings, name)) not in _CHOICES[name]:
        raise unknown(name, value, _CHOICES[name])
    return _CHOICES[name][value]


def _dense(n_in: int, n_out: int) -> nn.Linear:
    layer = nn.Linear(n_in, n_out)
    nn.init.xavier_uniform_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


@dataclass
class _Batches:
    """Indexes whole batches; PyTorch's loader would fetch and stack one row at a time."""

    data: TensorDataset
    batch_size: int
    shuffle: bool = False

    def __iter__(self) -> Iterator[Any]:
        order = torch.randperm(len(self.data)) if self.shuffle else torch.arange(len(self.data))
        return (self.data[rows] for rows in order.split(self.batch_size))


class _WeightedLoss(nn.Module):
    def __init__(self, loss: Any) -> None:
        super().__init__()
        self.loss = loss

    def forward(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        return (self.loss(logits, targets[:, :-1]) * targets[:, -1]).mean()
