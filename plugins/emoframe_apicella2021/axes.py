"""Principal axes of data that may have far more features than rows."""

import numpy as np


def principal_axes(centred: np.ndarray, degrees: int) -> tuple[np.ndarray, np.ndarray]:
    """Decompose the covariance ``centred.T @ centred / degrees``, through the smaller product.

    Returns
    -------
    variances : ndarray, shape (rank,)
        Those above zero.
    axes : ndarray, shape (n_features, rank)
        Orthonormal columns.
    """
    wide = centred.shape[1] > len(centred)
    squares, axes = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    live = squares > max(squares[-1], 0) * 1e-10
    squares, axes = squares[live], axes[:, live]
    return squares / max(degrees, 1), centred.T @ (axes / np.sqrt(squares)) if wide else axes
