"""The two linear classifiers, each weighing a class by the inverse of its size."""

from sklearn.linear_model import RidgeClassifier
from sklearn.svm import LinearSVC


def weighted_ridge(alpha: float = 1.0) -> RidgeClassifier:
    """Make a class-weighted ridge classifier with the penalty ``alpha``."""
    return RidgeClassifier(alpha=alpha, class_weight="balanced")


def weighted_svm(C: float = 1.0) -> LinearSVC:
    """Make a class-weighted linear SVM with squared hinge loss.

    It is solved in the primal, where the cost grows with the number of windows and not with its
    square.
    """
    return LinearSVC(C=C, class_weight="balanced", dual=False)
