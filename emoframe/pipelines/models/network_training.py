"""The PyTorch side of the feed-forward network, imported only to train."""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import nn

from emoframe.pipelines.context import TrainTest
from emoframe.pipelines.models.dense_training import covers, fit_dense
from emoframe.pipelines.models.losses import Losses
from emoframe.pipelines.models.torch_state import seeded
from emoframe.pipelines.models.torch_training import Examples, choose, fit_module


def train(
    settings: Any, X: np.ndarray, targets: np.ndarray, split: TrainTest | None, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray], Losses]:
    """Return weights, biases and losses. The last column of ``targets`` is a sample weight."""
    activation = choose(settings, "activation")
    with seeded(seed):
        sizes = [X.shape[1], *settings.hidden, targets.shape[1] - 1]
        dense = [_dense(*pair) for pair in pairwise(sizes)]
        blocks = [(layer, activation(), nn.Dropout(settings.dropout)) for layer in dense[:-1]]
        module = nn.Sequential(*(part for block in blocks for part in block), dense[-1])
        if covers(settings):
            parameters = [parameter.detach().numpy().T for parameter in module.parameters()]
            orders = (torch.randperm(len(X)).numpy() for _ in range(settings.max_epochs))
            losses = fit_dense(parameters, settings, X, targets, orders, seed)
        else:
            data = Examples(X.__getitem__, targets, np.arange(len(X)))
            losses = fit_module(module, settings, data, split)
    weights = [layer.weight.detach().numpy().T.astype(float) for layer in dense]
    biases = [layer.bias.detach().numpy().astype(float) for layer in dense]
    return weights, biases, losses


def _dense(n_in: int, n_out: int) -> nn.Linear:
    layer = nn.Linear(n_in, n_out)
    nn.init.xavier_uniform_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
