"""The benchmark's fitted trees, kept for the parts of the study that need the same ones.

The tables of nodes and the ranking of electrodes both fit the benchmark's model to the benchmark's
training data. The trees are kept in this process only, so workers fit them again, to the same end.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from emoframe.fingerprint import fingerprint


class SharedFits:
    """Fits by their settings and data. It is empty, and does nothing, outside a study."""

    def __init__(self) -> None:
        self._fits: dict[str, dict[str, Any]] = {}
        self._is_keeping = False

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """Keep what is fitted meanwhile, until :meth:`clear`."""
        self._is_keeping = True
        try:
            yield
        finally:
            self._is_keeping = False

    def clear(self) -> None:
        """Forget every fit."""
        self._fits.clear()

    def get(self, settings: Any, X: np.ndarray, fit: Callable[[], Any]) -> Any:
        """Return what ``fit`` gave for these settings and data, or else call it."""
        if not self._fits and not self._is_keeping:
            return fit()
        # Most fits differ in their settings or shape, which spares digesting their data.
        kind = fingerprint(settings, X.shape)
        if self._is_keeping:
            fitted = self._fits.setdefault(kind, {})[fingerprint(X)] = fit()
            return fitted
        kept = self._fits[kind].get(fingerprint(X)) if kind in self._fits else None
        return fit() if kept is None else kept


@cache
def shared_fits() -> SharedFits:
    """Return this process's fits. As a global they would enter the fingerprints of pipelines."""
    return SharedFits()
