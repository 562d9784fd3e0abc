"""Choose channels on the training data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from emoframe.errors import EmoframeError
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.features.band_power import BANDS, BandPower
from emoframe.pipelines.fitting import fit_estimator
from emoframe.pipelines.importance import permutation_importance
from emoframe.steps import (
    EpochTransformer,
    Layout,
    StatelessTransformer,
    Step,
    as_epochs,
    flatten,
    is_stateless,
)

_BIN_SECONDS = 0.05


class RankChannels(EpochTransformer):
    """Put the channels in order of use for telling the training classes apart, best first.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : sequence of str
        The channels that come in.
    estimator : classifier, regressor or Pipeline, optional
        Rank by what this model of epochs relies on: its ``feature_importances_`` if it has
        one for each channel, or else permutation importance in an inner fold. By default a channel
        gets the highest ANOVA F among its log band powers and its mean amplitudes in 50 ms bins.
    random_state : int, optional

    Attributes
    ----------
    scores_ : ndarray, shape (n_channels,)
    order_ : ndarray of int, shape (n_channels,)
        The channels, best first.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        estimator: Any = None,
        random_state: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.estimator = estimator
        self.random_state = random_state

    @property
    def needs_classes(self) -> bool:
        """Whether ratings must be halved for it: ANOVA compares classes."""
        return self.estimator is None

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Score the channels of ``(n_epochs, n_channels, n_times)``."""
        X, y = self._epochs(X), column_or_1d(y)
        if self.estimator is None:
            self.scores_ = _anova(X, y, self.sfreq)
        else:
            self.scores_ = self._reliance(X, y, FitContext.of(len(y), groups, context))
        self.order_ = np.argsort(-self.scores_, kind="stable")
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Reorder the channels."""
        check_is_fitted(self)
        return self._epochs(X)[:, self.order_]

    def describe(self) -> dict[str, Any]:
        """Report the channels, best first."""
        return {"ranking": [self.ch_names[i] for i in self.order_]}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _epochs(self, X: Any) -> np.ndarray:
        X = as_epochs(X, self, min_times=2)
        if X.shape[1] != len(self.ch_names):
            raise EmoframeError(
                f"{type(self).__name__} is set to {len(self.ch_names)} channels; got {X.shape[1]}."
            )
        return X

    def _reliance(self, X: np.ndarray, y: np.ndarray, context: FitContext) -> np.ndarray:
        *leading, (_, last) = flatten(self.estimator)
        # After a fitted step such as CSP, as many features as channels are no longer channels.
        if hasattr(type(last), "feature_importances_") and all(is_stateless(s) for _, s in leading):
            fitted = fit_estimator(clone(self.estimator), X.copy(), y, context)
            own = getattr(flatten(fitted)[-1][1], "feature_importances_", ())
            if len(own) == X.shape[1]:
                return np.asarray(own, float)
        train, test = context.folds(y, 3, self.random_state)[0]
        fitted = fit_estimator(clone(self.estimator), X[train], y[train], context.take(train))
        return permutation_importance(fitted, X[test], y[test], random_state=self.random_state)


class BestChannels(RankChannels):
    """Keep the channels that rank best on the training data, best first.

    Which they are differs from fold to fold, so later steps know them as ``best-1``, ``best-2``
    and so on, and cannot ask for an electrode by name.

    Parameters
    ----------
    n_channels : int
        How many to keep.
    sfreq, ch_names, estimator, random_state
        See :class:`RankChannels`.
    """

    def __init__(
        self,
        n_channels: int = 4,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        estimator: Any = None,
        random_state: int | None = None,
    ) -> None:
        super().__init__(
            sfreq=sfreq, ch_names=ch_names, estimator=estimator, random_state=random_state
        )
        self.n_channels = n_channels

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_all, n_times)`` into ``(n_epochs, n_channels, n_times)``."""
        return super().transform(X)[:, : self._count()]

    def stages(self) -> list[Step]:
        """Set the ranking apart, so that pipelines that differ in ``n_channels`` share it."""
        params = self.get_params(deep=False)
        del params["n_channels"]
        return [("rank", RankChannels(**params)), ("keep", FirstChannels(self._count()))]

    def output_layout(self, layout: Layout) -> Layout:
        """Name the channels by rank."""
        return replace(layout, ch_names=tuple(f"best-{i + 1}" for i in range(self._count())))

    def _count(self) -> int:
        if not 1 <= self.n_channels <= len(self.ch_names):
            raise EmoframeError(
                f"n_channels must be from 1 to the data's {len(self.ch_names)}; got "
                f"{self.n_channels}."
            )
        return self.n_channels


class FirstChannels(StatelessTransformer):
    """Keep the first ``n_channels`` of each epoch."""

    def __init__(self, n_channels: int) -> None:
        self.n_channels = n_channels

    def transform(self, X: Any) -> np.ndarray:
        """Drop the other channels."""
        return np.asarray(X)[:, : self.n_channels]


def _anova(X: np.ndarray, y: np.ndarray, sfreq: float) -> np.ndarray:
    width = max(1, round(_BIN_SECONDS * sfreq))
    # F does not change with scale, so sums serve as means.
    features = [np.add.reduceat(X, np.arange(0, X.shape[2], width), axis=2)]
    if bands := [band for band in BANDS if band[1] < sfreq / 2]:
        power = BandPower(sfreq=sfreq, bands=bands)
        batches = np.array_split(X, min(len(X), 1 + X.nbytes // 2**23))
        features.append(np.vstack([power.transform(b) for b in batches]).reshape(*X.shape[:2], -1))
    table = np.concatenate(features, axis=2).reshape(len(X), -1)
    varies, F = np.ptp(table, axis=0) > 0, np.zeros(table.shape[1])
    if varies.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            F[varies] = f_classif(table[:, varies], y)[0]
    return np.nan_to_num(F).reshape(X.shape[1], -1).max(axis=1)
