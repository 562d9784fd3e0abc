"""The support vector machine, in the terms of Table 1."""

import warnings
from typing import Any, Literal, Self, get_args

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError, unknown

Kernel = Literal["gaussian", "linear", "polynomial"]
KERNELS: tuple[Kernel, ...] = get_args(Kernel)

# One matrix product is much faster than LIBSVM's kernel, while its result fits in memory.
_MOST_ROWS_PRECOMPUTED = 4096


class SupportVectorMachine(ClassifierMixin, BaseEstimator):
    """A soft-margin SVM that weighs classes equally.

    Parameters
    ----------
    kernel : {"gaussian", "linear", "polynomial"}
        ``exp(-|u - v|**2)``, ``u @ v`` or ``(1 + u @ v) ** order``, of rows divided by
        ``kernel_scale``.
    box_constraint : float
        The penalty that scikit-learn calls ``C``.
    kernel_scale : float, optional
        By default the root mean square distance of the training rows from their mean.
    order : int
    max_iter : int
        The solver's steps for each training row. Corners of Table 1 amount to a hard margin, which
        overlapping classes never reach; :meth:`describe` tells whether the fit converged.
    """

    def __init__(
        self,
        kernel: Kernel = "gaussian",
        *,
        box_constraint: float = 1.0,
        kernel_scale: float | None = None,
        order: int = 3,
        max_iter: int = 20,
    ) -> None:
        self.kernel = kernel
        self.box_constraint = box_constraint
        self.kernel_scale = kernel_scale
        self.order = order
        self.max_iter = max_iter

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_samples, n_features)``."""
        if self.kernel not in KERNELS:
            raise unknown("kernel", self.kernel, KERNELS)
        for name in ("box_constraint", "kernel_scale", "order", "max_iter"):
            if (value := getattr(self, name)) is not None and value <= 0:
                raise EmoframeError(f"The SVM's {name} must be above 0; got {value}.")
        X, y = validate_data(self, X, y, dtype=float)
        self.kernel_params_, factor = self._kernel(X)
        self.rows_ = X.copy() if len(X) <= _MOST_ROWS_PRECOMPUTED else None
        self.svc_ = SVC(
            C=self.box_constraint * factor,
            class_weight="balanced",
            max_iter=self.max_iter * len(X),
            **self.kernel_params_ if self.rows_ is None else {"kernel": "precomputed"},
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self.svc_.fit(self._inputs(X), y)
        self.classes_, self.n_iter_ = self.svc_.classes_, self.svc_.n_iter_
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return decision values, as :class:`sklearn.svm.SVC` does."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=float)
        return self.svc_.decision_function(self._inputs(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return the class with the highest decision value."""
        values = self.decision_function(X)
        return self.classes_[
            (values > 0).astype(int) if values.ndim == 1 else values.argmax(axis=1)
        ]

    def describe(self) -> dict[str, Any]:
        """Report whether the solver converged within ``max_iter``."""
        return {"converged": self.svc_.fit_status_ == 0}

    def _kernel(self, X: np.ndarray) -> tuple[dict[str, Any], float]:
        """Return scikit-learn's kernel, and the factor that it is smaller than ours by.

        Moving that factor into ``C`` leaves the problem the same, and keeps a polynomial from
        overflowing LIBSVM's single precision.
        """
        gamma = 1 / (self.kernel_scale**2 if self.kernel_scale else X.var(axis=0).sum() or 1.0)
        if self.kernel == "gaussian":
            return {"kernel": "rbf", "gamma": gamma}, 1.0
        if self.kernel == "linear":
            return {"kernel": "linear"}, gamma
        typical = 1 + gamma * np.vecdot(X, X).mean()
        params = {"gamma": gamma / typical, "coef0": 1 / typical, "degree": self.order}
        return {"kernel": "poly", **params}, typical**self.order

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        if self.rows_ is None:
            return X
        params = dict(self.kernel_params_)
        return pairwise_kernels(X, self.rows_, params.pop("kernel"), **params)
