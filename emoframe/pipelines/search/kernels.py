"""One Gram matrix for every C, and for every labelling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.svm import SVC

from emoframe.pipelines.fitting import class_scores

# Two matrices of this many values take 0.8 GB. Past that, libsvm's own cache does better.
_LARGEST = 50_000_000
_KERNEL_PARAMETERS = ("kernel", "gamma", "degree", "coef0")


def sweep(
    classifiers: Mapping[int, Any], train: np.ndarray, y: np.ndarray, test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of support vector machines, computing each kernel once."""
    for gram, solvers in _grams(classifiers, train, test):
        yield from _solve(solvers, gram[: len(train)], y, gram[len(train) :], ranks)


def relabelled(
    svc: Any, train: np.ndarray, labels: Mapping[int, np.ndarray], test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of one support vector machine under several labellings."""
    for gram, solvers in _grams({0: svc}, train, test):
        for key, y in labels.items():
            ((_, output),) = _solve(solvers, gram[: len(train)], y, gram[len(train) :], ranks)
            yield key, output


def _grams(
    classifiers: Mapping[int, Any], train: np.ndarray, test: np.ndarray
) -> Iterator[tuple[np.ndarray, dict[int, dict[str, Any]]]]:
    """Yield each kernel of the training and then the test rows, and its solvers' settings."""
    if (len(train) + len(test)) * len(train) > _LARGEST:
        return
    both, variance = np.vstack([train, test]), train.var() or 1 / train.shape[1]
    gammas = {"scale": 1 / (train.shape[1] * variance), "auto": 1 / train.shape[1]}
    by_kernel: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = {}
    for key, svc in classifiers.items():
        if kernel := _kernel(svc, gammas):
            solver = {k: v for k, v in svc.get_params().items() if k not in _KERNEL_PARAMETERS}
            by_kernel.setdefault(kernel, {})[key] = solver
    products = both @ train.T
    for kernel, solvers in by_kernel.items():
        gram = _gram(products, both, *kernel)
        if np.isfinite(gram.sum()):
            yield gram, solvers


def _kernel(svc: Any, gammas: Mapping[str, float]) -> tuple[Any, ...] | None:
    """Keep only the parameters that this kernel reads, so that equal kernels compare equal."""
    # On scaled features "scale" and "auto" differ in the last digit, which libsvm never sees.
    gamma = float(f"{gammas.get(svc.gamma, svc.gamma):.12g}")
    if gamma < 0 or not isinstance(svc.degree, int | np.integer) or svc.degree < 1:
        return None
    return {
        "linear": ("linear", 1.0, 0.0, 1),
        "rbf": ("rbf", gamma, 0.0, 1),
        "poly": ("poly", gamma, svc.coef0, svc.degree),
        "sigmoid": ("sigmoid", gamma, svc.coef0, 1),
    }.get(svc.kernel)


def _gram(
    products: np.ndarray, rows: np.ndarray, kernel: str, gamma: float, coef0: float, degree: int
) -> np.ndarray:
    if kernel == "linear":
        return products
    if kernel == "rbf":
        norms = gamma * np.einsum("ij,ij->i", rows, rows)
        gram = 2 * gamma * products
        gram -= norms[:, np.newaxis]
        gram -= norms[: products.shape[1]]
        return np.exp(gram, out=gram)
    base = gamma * products + coef0
    if kernel == "sigmoid":
        return np.tanh(base, out=base)
    gram = base.copy()
    for _ in range(degree - 1):  # Several times faster than a general power.
        gram *= base
    return gram


def _solve(
    solvers: Mapping[int, dict[str, Any]],
    train: np.ndarray,
    y: np.ndarray,
    test: np.ndarray,
    ranks: bool,
) -> Iterator[tuple[int, np.ndarray]]:
    known: dict[str, np.ndarray] = {}

    def without(solver: dict[str, Any], *names: str) -> str:
        return repr({name: value for name, value in solver.items() if name not in names})

    for key in sorted(
        solvers, key=lambda key: (not solvers[key]["shrinking"], -solvers[key]["tol"])
    ):
        solver = solvers[key]
        same, converged, capped = (without(solver, name) for name in ("", "shrinking", "tol"))
        output = next((known[name] for name in (same, converged, capped) if name in known), None)
        if output is None:
            with config_context(assume_finite=True):
                svc = SVC(kernel="precomputed", **solver).fit(train, y)
                known[same] = output = class_scores(svc, test) if ranks else svc.predict(test)
            if svc.fit_status_ == 0:
                # Shrinking changes the way to the optimum, not the optimum.
                known[converged] = output
            elif not solver["shrinking"] and (svc.n_iter_ == solver["max_iter"]).all():
                # A stricter tolerance takes the same steps, and is cut short at the same one.
                known[capped] = output
        yield key, output
