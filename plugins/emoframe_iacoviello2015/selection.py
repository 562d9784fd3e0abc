"""Principal components as a way to select features, not to mix them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError

# The mean and the sum correlate exactly, and after the wavelet so do the standard deviation and the
# norm, to six decimals. Features that are merely related, such as f4 and f6, stay below this.
MAX_CORRELATION = 0.999


class PCASelection(SelectorMixin, BaseEstimator):
    """Keep the heaviest features of each leading component of the correlation matrix.

    A feature that duplicates a chosen one is passed over while others are left. Of equally heavy
    ones the earlier is chosen.

    Parameters
    ----------
    n_components : int
    per_component : int
        How many features each component chooses.
    block : int, optional
        Choose anew in each run of so many features: 12 treats each channel alone. By default all
        features compete.
    max_correlation : float
        A feature is a duplicate if its absolute correlation with a chosen one is above this. With
        1 none is, which is the paper's literal rule.

    Attributes
    ----------
    selected_ : ndarray of int, shape (n_blocks, n_components * per_component)
        Positions within each block, in the order chosen.
    variance_kept_ : ndarray, shape (n_blocks,)
        The components' share of the standardised variance (eq. 7), from 0 to 1.
    """

    # Model files from before this parameter lack it, and were fitted by the literal rule.
    max_correlation = 1.0

    def __init__(
        self,
        n_components: int = 2,
        *,
        per_component: int = 2,
        block: int | None = None,
        max_correlation: float = MAX_CORRELATION,
    ) -> None:
        self.n_components = n_components
        self.per_component = per_component
        self.block = block
        self.max_correlation = max_correlation

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose among ``(n_samples, n_features)``, without the labels."""
        self.check_parameters()
        X = validate_data(self, X, dtype=float, ensure_min_samples=2)
        block = X.shape[1] if self.block is None else self.block
        if block < 1 or X.shape[1] % block:
            raise EmoframeError(f"{X.shape[1]} feature(s) do not make blocks of {block}.")
        counts = self.n_components, self.per_component
        if min(counts) < 1 or np.prod(counts) > block or self.n_components > len(X):
            raise EmoframeError(
                f"Cannot choose {self.per_component} features for each of {self.n_components} "
                f"components from {block} feature(s) of {len(X)} samples."
            )
        varies = np.ptp(X, axis=0) > 1e-12 * np.abs(X).max(axis=0)
        standard = (X - X.mean(axis=0)) / np.where(varies, X.std(axis=0), np.inf)
        blocks = standard.reshape(len(X), -1, block).swapaxes(0, 1)
        if block <= len(X):
            variances, axes = np.linalg.eigh(blocks.mT @ blocks)
            variances, axes = variances[:, ::-1], axes.mT[:, ::-1]
        else:
            _, lengths, axes = np.linalg.svd(blocks, full_matrices=False)
            variances = lengths**2
        # Features that are multiples of each other weigh the same, but for rounding.
        weights = np.round(np.abs(axes[:, : self.n_components]), 9)
        weights = np.where(varies.reshape(-1, 1, block), weights, -np.inf)
        self.selected_ = np.array(list(map(self._choose, weights, blocks)))
        total = variances.sum(axis=1)
        kept = variances[:, : self.n_components].sum(axis=1)
        self.variance_kept_ = kept / np.where(total > 0, total, 1)
        return self

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if ``max_correlation`` is out of range."""
        if not 0 < self.max_correlation <= 1:
            raise EmoframeError(
                f"max_correlation must be above 0 and at most 1; got {self.max_correlation}."
            )

    def describe(self) -> dict[str, Any]:
        """Report each block's features, numbered from 1 as in the paper, and the variance kept."""
        return {
            "features": (self.selected_ + 1).tolist(),
            "variance_kept": self.variance_kept_.tolist(),
        }

    def _choose(self, weights: np.ndarray, standard: np.ndarray) -> list[int]:
        """Choose in one block, from its components' weights and its standardised features."""
        chosen: list[int] = []
        is_duplicate = np.zeros(standard.shape[1], bool)
        for component in np.repeat(weights, self.per_component, axis=0):
            # No weight is above 1, so duplicates rank after the others, and before constants.
            ranking = np.argsort(2 * is_duplicate - component, kind="stable").tolist()
            chosen.append(next(index for index in ranking if index not in chosen))
            correlations = standard[:, chosen[-1]] @ standard / len(standard)
            is_duplicate |= np.abs(correlations).clip(max=1) > self.max_correlation
        return chosen

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        mask = np.zeros(self.n_features_in_, bool).reshape(len(self.selected_), -1)
        np.put_along_axis(mask, self.selected_, True, axis=1)
        return mask.ravel()
