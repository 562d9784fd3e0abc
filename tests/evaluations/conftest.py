import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin


class Spy(ClassifierMixin, BaseEstimator):
    """Notes the first value of every epoch that it is fitted on and then asked about."""

    seen = []  # noqa: RUF012

    def __init__(self, knob=0):
        self.knob = knob

    def fit(self, X, y):
        self.classes_, self.train_ = np.unique(y), X.reshape(len(X), -1)[:, 0].copy()
        return self

    def predict(self, X):
        self.seen.append((self.train_, X.reshape(len(X), -1)[:, 0].copy()))
        return np.full(len(X), self.classes_[0])


@pytest.fixture(scope="session")
def spy():
    return Spy
