"""Preprocessors that act across channels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emoframe.io import match_channels
from emoframe.steps import Layout, StatelessTransformer, as_epochs


class AverageReference(StatelessTransformer):
    """Subtract the mean of all channels from each."""

    def transform(self, X: Any) -> np.ndarray:
        """Re-reference epochs."""
        return self.stream()(as_epochs(X, self, min_channels=2))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that re-references chunks."""
        return lambda chunk: chunk - chunk.mean(axis=-2, keepdims=True)


class PickChannels(StatelessTransformer):
    """Keep some channels.

    Parameters
    ----------
    ch_names : sequence of str
        The channels that come in.
    channels : sequence of str
        Those to keep, in this order.
    """

    def __init__(self, *, ch_names: Sequence[str], channels: Sequence[str]) -> None:
        self.ch_names = ch_names
        self.channels = channels

    def transform(self, X: Any) -> np.ndarray:
        """Pick from epochs."""
        return self.stream()(as_epochs(X, self, min_channels=len(self.ch_names)))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that picks from chunks."""
        picks = self._picks()
        return lambda chunk: chunk[..., picks, :]

    def output_layout(self, layout: Layout) -> Layout:
        """Name the channels that are left."""
        return replace(layout, ch_names=tuple(self.ch_names[i] for i in self._picks()))

    def _picks(self) -> list[int]:
        return match_channels(self.channels, self.ch_names, "The data")
