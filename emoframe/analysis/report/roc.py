"""ROC curves, averaged for drawing."""

import numpy as np

FALSE_POSITIVE_RATES = np.linspace(0, 1, 51)
# More scores than this do not move a drawn curve.
_CURVE_POINTS = 100_000


def mean_roc(
    y: np.ndarray, scores: np.ndarray, groups: np.ndarray, weights: np.ndarray
) -> np.ndarray | None:
    """Return true-positive rates, averaged over groups and, if more than two, classes.

    Parameters
    ----------
    y, groups : ndarray of int, shape (n_epochs,)
    scores : ndarray, shape (n_epochs, n_classes)
    weights : ndarray, shape (n_epochs,)
        Of the epochs in their group's curve, and in sum of that curve in the mean.
    """
    order = np.argsort(groups, kind="stable")
    rng, curves, shares = np.random.default_rng(0), [], []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        share = weights[rows].sum()
        if (keep := int(len(rows) * _CURVE_POINTS / scores.size) + 200) < len(rows):
            rows = rng.choice(rows, keep, replace=False)
        present = [code for code in np.unique(y[rows]) if not np.isnan(scores[rows, code]).any()]
        if share and len(present) > 1:
            asked = present[1:] if scores.shape[1] == 2 else present
            each = [_curve(y[rows] == code, scores[rows, code], weights[rows]) for code in asked]
            curves.append(np.mean(each, axis=0))
            shares.append(share)
    return np.average(curves, axis=0, weights=shares) if curves else None


def _curve(positive: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    order = np.argsort(-scores)
    # Tied scores make one diagonal step.
    ends = np.append(scores[order[1:]] != scores[order[:-1]], True)
    hits = np.append(0, np.cumsum((weights * positive)[order])[ends])
    alarms = np.append(0, np.cumsum((weights * ~positive)[order])[ends])
    return np.interp(FALSE_POSITIVE_RATES, alarms / alarms[-1], hits / hits[-1])
