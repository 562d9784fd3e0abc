"""What the theories of hemispheric asymmetry would measure."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.io import match_channels, standard_name
from emoframe.pipelines import BandPower
from emoframe.steps import Layout, StatelessTransformer, as_epochs

Region = Literal["frontal", "hemispheric"]
Pairs = Region | Sequence[tuple[str, str]]

# The paper's Fp1, then what stands in for it on other headsets.
_FRONTAL = ("Fp1", "AF7", "AF3", "F3", "F7", "F5", "F1")


def find_pairs(ch_names: Sequence[str], pairs: Pairs) -> tuple[list[int], list[int]]:
    """Return the positions of the left channels, and of their mirror images on the right."""
    if not isinstance(pairs, str):
        if not pairs:
            raise EmoframeError("pairs is empty; give at least one (left, right).")
        found = [match_channels(pair, ch_names, "The data") for pair in pairs]
        return [left for left, _ in found], [right for _, right in found]
    if pairs not in get_args(Region):
        raise unknown("pairs", pairs, get_args(Region))
    index = {standard_name(name): position for position, name in enumerate(ch_names)}
    mirrors = {name: index[twin] for name in index if (twin := _mirror(name)) in index}
    lefts = [name for name in _FRONTAL if name in mirrors][:1] if pairs == "frontal" else mirrors
    if not lefts:
        raise EmoframeError(
            f"Asymmetry needs a {pairs} pair of channels, such as Fp1 and Fp2; the data has "
            f"{listed(ch_names)}. Name others as `pairs: [[left, right]]`."
        )
    return [index[name] for name in lefts], [mirrors[name] for name in lefts]


def _mirror(name: str) -> str:
    """Name a left electrode's twin. In the 10-05 system odd numbers are on the left."""
    parts = re.fullmatch(r"((?:N|Fp|AF|F|C|T|P|O|I)[FCTPOIp]*)(\d*[13579])(h?)", name)
    return f"{parts[1]}{int(parts[2]) + 1}{parts[3]}" if parts else ""


class Asymmetry(StatelessTransformer):
    """Subtract each left channel from its twin on the right, sample by sample.

    Parameters
    ----------
    ch_names : sequence of str
        The channels that come in.
    pairs : {"frontal", "hemispheric"} or sequence of (left, right)
        Fp1 and Fp2 (or else the first pair present of AF7, AF3, F3, F7, F5 and F1), or every
        symmetric pair.
    """

    def __init__(self, *, ch_names: Sequence[str], pairs: Pairs = "hemispheric") -> None:
        self.ch_names = ch_names
        self.pairs = pairs

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_pairs, n_times)``."""
        return self.stream()(as_epochs(X, self, min_channels=len(self.ch_names)))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that takes the differences of chunks."""
        left, right = find_pairs(self.ch_names, self.pairs)
        return lambda chunk: chunk[..., right, :] - chunk[..., left, :]

    def output_layout(self, layout: Layout) -> Layout:
        """Name the differences, as in ``Fp2-Fp1``."""
        pairs = zip(*find_pairs(self.ch_names, self.pairs), strict=True)
        names = (f"{self.ch_names[right]}-{self.ch_names[left]}" for left, right in pairs)
        return replace(layout, ch_names=tuple(names))


class AlphaAsymmetry(StatelessTransformer):
    """Equation 1: the log of alpha power on the left, minus that on the right.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names, pairs
        See :class:`Asymmetry`.
    band : (float, float)
        In Hz.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        pairs: Pairs = "frontal",
        band: tuple[float, float] = (8.0, 13.0),
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.pairs = pairs
        self.band = band

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_pairs)``."""
        X = as_epochs(X, self, min_channels=len(self.ch_names))
        left, right = find_pairs(self.ch_names, self.pairs)
        power = BandPower(sfreq=self.sfreq, bands=[self.band])
        return power.transform(X[:, left]) - power.transform(X[:, right])
