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
from emoframe.steps import EpochTransformer, as_epochs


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


def riemannian_mean(matrices: np.ndarray, tolerance: float = 1e-8) -> np.ndarray:
    """Return the affine-invariant mean of ``(n, size, size)`` positive definite matrices.

    Newton's method needs a few decompositions of all the matrices; gradient descent needs dozens.
    """
    whitener = of_eigenvalues(lambda values: np.exp(-_log(values) / 2), matrices.mean(axis=0))
    for _ in range(50):
        values, vectors = np.linalg.eigh(whitener @ matrices @ whitener.T)
        logs = _log(values)
        gradient = np.mean((vectors * logs[:, np.newaxis]) @ vectors.swapaxes(1, 2), axis=0)
        if (norm := float(np.linalg.norm(gradient))) < tolerance:
            break
        step = _newton_step(gradient, logs, vectors, min(0.1, norm))
        whitener = of_eigenvalues(np.exp, -step / 2) @ whitener
        if norm**2 < tolerance:  # Each step squares the error.
            break
    return np.linalg.inv(whitener.T @ whitener)


def _newton_step(
    gradient: np.ndarray, logs: np.ndarray, vectors: np.ndarray, accuracy: float
) -> np.ndarray:
    """Solve by conjugate gradients. In each matrix's eigenbasis its Hessian is x coth x."""
    half = np.maximum(np.abs(logs[:, :, np.newaxis] - logs[:, np.newaxis]) / 2, 1e-8)
    curvature, transposed = half / np.tanh(half), np.ascontiguousarray(vectors.swapaxes(1, 2))

    def hessian(flat: np.ndarray) -> np.ndarray:
        rotated = transposed @ flat.reshape(gradient.shape) @ vectors
        return np.mean(vectors @ (rotated * curvature) @ transposed, axis=0).ravel()

    operator = LinearOperator((gradient.size,) * 2, hessian, dtype=float)
    return cg(operator, gradient.ravel(), rtol=accuracy, maxiter=20)[0].reshape(gradient.shape)


class TangentSpace(EpochTransformer):
    """Covariance matrices as vectors, in the tangent space at their Riemannian mean.

    Attributes
    ----------
    reference_ : ndarray, shape (size, size)
        The mean of the training matrices.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit on ``(n_epochs, size, size)``."""
        self.reference_ = riemannian_mean(self._matrices(X))
        self.whitener_ = of_eigenvalues(lambda values: values**-0.5, self.reference_)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, size * (size + 1) / 2)``, whose norm is the distance to the mean."""
        check_is_fitted(self)
        return as_vectors(of_eigenvalues(_log, self.whitener_ @ self._matrices(X) @ self.whitener_))

    def _matrices(self, X: Any) -> np.ndarray:
        X = as_epochs(X, self)
        if X.shape[1] != X.shape[2]:
            raise EmoframeError(
                f"The tangent space takes square matrices; got {X.shape}. Put `covariances` first."
            )
        return X
