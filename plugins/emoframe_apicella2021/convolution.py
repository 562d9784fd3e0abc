"""A convolutional network, which the paper names as a next step and does not describe."""

import torch
from torch import nn

from emoframe.pipelines import TorchEstimator

# Twice the top of the whole band, with room to spare.
_OUTPUT_RATE = 128


class FilterBankNet(nn.Module):
    """The proposed method with its filters learned: spatial filters, band-passes, log variance.

    Parameters
    ----------
    n_channels, n_outputs : int
    sfreq : float
        Sampling rate, in Hz.
    n_filters : int
        Pairs of a spatial and a temporal filter, each of which gives one feature.
    duration : float
        Of the temporal filters, in seconds. A quarter resolves the 4 Hz of the paper's bands.
    dropout : float
        The share of features dropped in training.
    """

    def __init__(
        self,
        n_channels: int,
        n_outputs: int,
        sfreq: float,
        n_filters: int = 24,
        duration: float = 0.25,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        length, stride = round(duration * sfreq), max(int(sfreq // _OUTPUT_RATE), 1)
        self.filters = nn.Sequential(
            nn.Conv1d(n_channels, n_filters, 1, bias=False),
            nn.Conv1d(n_filters, n_filters, length, stride, groups=n_filters, bias=False),
            # Brings each variance near 1, so that its logarithm starts near 0.
            nn.BatchNorm1d(n_filters, affine=False),
        )
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(n_filters, n_outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Turn ``(n_epochs, n_channels, n_times)`` into a logit for each class, or a rating."""
        variance = self.filters(x).square().mean(dim=2)
        return self.head(variance.clamp(min=1e-6).log())


def cnn(
    *,
    n_filters: int = 24,
    max_epochs: int = 30,
    learning_rate: float = 0.01,
    patience: int | None = None,
) -> TorchEstimator:
    """Make a small convolutional network for classes or ratings. Nothing in it is searched.

    Parameters
    ----------
    n_filters : int
        Pairs of a spatial and a temporal filter, each of which gives one log variance.
    max_epochs, learning_rate, patience
        See :class:`emoframe.pipelines.TorchEstimator`. By default it does not stop early, since
        one person's trials are too few to hold some out.
    """
    return TorchEstimator(
        FilterBankNet,
        options={"n_filters": n_filters},
        max_epochs=max_epochs,
        learning_rate=learning_rate,
        weight_decay=1e-3,
        batch_size=32,
        patience=patience,
    )
