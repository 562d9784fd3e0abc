"""Covariance matrices as vectors.

This equals pyRiemann's, and is tested against it. It exists because it is on most baselines' path:
it treats all epochs at once, and a worker need not import PyTorch for it.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.base import block_slices
from emoframe.steps import EpochTransformer, as_epochs

_SAMPLE = 2048  # Matrices.


def of_eigenvalues(
    function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray
) -> np.ndarray:
    """Apply a function to the eigenvalues of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., np.newaxis, :]) @ vectors.swapaxes(-1, -2)


def as_vectors(matrices: np.ndarray) -> np.ndarray:
    """Lay out the upper triangles of symmetric matrices, weighted so that norms are kept."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def _log(values: np.ndarray) -> np.ndarray:
    if not (values > 0).all():
        raise EmoframeError(
            "The tangent space needs positive definite matrices. The `covariances` step makes them "
            "at any rank."
        )
    return np.log(values)


class _Whitened:
    """The eigendecompositions of some matrices, each as seen through one whitener."""

    def __init__(self, matrices: np.ndarray, whitener: np.ndarray) -> None:
        self.whitener = whitener
        self.logs, self.vectors = np.empty(matrices.shape[:2]), np.empty(matrices.shape)
        self.gradient = np.zeros(whitener.shape)
        for block in block_slices(matrices):
            values, vectors = np.linalg.eigh(whitener @ matrices[block] @ whitener.T)
            self.logs[block], self.vectors[block] = _log(values), vectors
            scaled = vectors * self.logs[block, np.newaxis]
            self.gradient += (scaled @ vectors.swapaxes(1, 2)).sum(axis=0) / len(matrices)

    def newton_step(self, gradient: np.ndarray) -> np.ndarray:
        """Solve for the step that a gradient asks for, by conjugate gradients."""
        sample = _sample(len(self.logs))
        vectors, curvature = self.vectors[sample], _curvature(self.logs[sample])

        def hessian(flat: np.ndarray) -> np.ndarray:
            total = np.zeros(gradient.shape)
            for block in block_slices(vectors):
                basis, inverse = vectors[block], vectors[block].swapaxes(1, 2)
                rotated = inverse @ flat.reshape(total.shape) @ basis
                total += (basis @ (rotated * curvature[block]) @ inverse).sum(axis=0)
            return total.ravel() / len(vectors)

        operator = LinearOperator((gradient.size,) * 2, hessian, dtype=float)
        accuracy = np.clip(np.linalg.norm(gradient), 1e-5, 1e-3)
        step = cg(operator, gradient.ravel(), rtol=accuracy, maxiter=20)[0]
        return step.reshape(gradient.shape)

    def whitener_after(self, step: np.ndarray) -> np.ndarray:
        """Return the whitener of the point that a step leads to."""
        return of_eigenvalues(np.exp, -step / 2) @ self.whitener

    def tangents_after(self, step: np.ndarray, rotation: np.ndarray) -> np.ndarray:
        """Return the logarithms after a small step, to first order, rotated and as vectors."""
        n_matrices, size = len(self.logs), len(step)
        tangents = np.empty((n_matrices, size * (size + 1) // 2))
        for block in block_slices(self.vectors):
            logs, vectors = self.logs[block], self.vectors[block]
            moved = -_curvature(logs) * (vectors.swapaxes(1, 2) @ step @ vectors)
            moved[:, range(size), range(size)] += logs
            basis = rotation @ vectors
            tangents[block] = as_vectors(basis @ moved @ basis.swapaxes(1, 2))
        return tangents


def _sample(n_matrices: int) -> np.ndarray | slice:
    """Choose the matrices that stand for all; at random, since epochs repeat in patterns."""
    if n_matrices <= 2 * _SAMPLE:
        return slice(None)
    return np.random.default_rng(0).choice(n_matrices, _SAMPLE, replace=False)


def _curvature(logs: np.ndarray) -> np.ndarray:
    """How a logarithm follows the reference point: in the matrix's eigenbasis, as x coth x."""
    half = np.maximum(np.abs(logs[:, :, np.newaxis] - logs[:, np.newaxis]) / 2, 1e-8)
    return half / np.tanh(half)


def _rough_gradient(matrices: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Average 2 (x - 1) / (x + 1), which is near log x and needs no eigendecomposition."""
    identity = np.eye(len(whitener))
    shifted = (
        whitener @ matrices[block] @ whitener.T + identity for block in block_slices(matrices)
    )
    inverses = np.sum([np.linalg.inv(block).sum(axis=0) for block in shifted], axis=0)
    return 2 * identity - 4 * inverses / len(matrices)


def _start_from(sample: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return the whitener of a sample's mean, corrected for how the rest differ from it."""
    whitened, step = _near_the_mean(sample, reach=1.0)
    whitener = whitened.whitener_after(step)
    gap = _rough_gradient(matrices, whitener) - _rough_gradient(sample, whitener)
    return of_eigenvalues(np.exp, -whitened.newton_step(gap) / 2) @ whitener


def _near_the_mean(matrices: np.ndarray, reach: float = 1e-4) -> tuple[_Whitened, np.ndarray]:
    """Decompose matrices within ``reach`` of their Riemannian mean, and give the step to it.

    Newton's method squares the error in each step, where gradient descent needs dozens. Many
    matrices start from the mean of a sample, and then need one or two decompositions each.
    """
    sample = matrices[_sample(len(matrices))]
    if len(sample) < len(matrices):
        whitener, reach = _start_from(sample, matrices), 1e-2
    else:
        whitener = of_eigenvalues(lambda values: np.exp(-_log(values) / 2), matrices.mean(axis=0))
    for _ in range(50):
        whitened = _Whitened(matrices, whitener)
        step = whitened.newton_step(whitened.gradient)
        # The error that remains goes with the square of the step's largest eigenvalue.
        if np.linalg.norm(whitened.gradient, 2) < reach:
            return whitened, step
        whitener = whitened.whitener_after(step)
        del whitened  # It is as large as the matrices.
    return _Whitened(matrices, whitener), np.zeros_like(whitener)


class TangentSpace(EpochTransformer):
    """Covariance matrices as vectors, in the tangent space at their Riemannian mean.

    The vectors equal pyRiemann's to 1e-6 or, from 4,097 training matrices on, to 1e-4.

    Attributes
    ----------
    reference_ : ndarray, shape (size, size)
        The mean of the training matrices.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit on ``(n_epochs, size, size)``."""
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit and transform, with the decompositions that the fit has made already."""
        whitened, step, rotation = self._fit(X)
        return whitened.tangents_after(step, rotation)

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, size * (size + 1) / 2)``, whose norm is the distance to the mean."""
        check_is_fitted(self)
        X = self._matrices(X)
        whitened = (self.whitener_ @ X[block] @ self.whitener_ for block in block_slices(X))
        parts = [as_vectors(of_eigenvalues(_log, block)) for block in whitened]
        return np.vstack(parts or [as_vectors(X)])

    def _fit(self, X: Any) -> tuple[_Whitened, np.ndarray, np.ndarray]:
        whitened, step = _near_the_mean(self._matrices(X))
        # Two whiteners of one point differ by a rotation, and `transform` uses the symmetric one.
        # Finding it by way of the reference would square the condition number.
        left, scales, right = np.linalg.svd(whitened.whitener_after(step))
        self.reference_ = right.T / scales**2 @ right
        self.whitener_ = right.T * scales @ right
        return whitened, step, (left @ right).T

    def _matrices(self, X: Any) -> np.ndarray:
        X = as_epochs(X, self)
        if X.shape[1] != X.shape[2]:
            raise EmoframeError(
                f"The tangent space takes square matrices; got {X.shape}. Put `covariances` first."
            )
        return X
