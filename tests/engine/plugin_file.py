"""A ``--plugin`` whose parts are looked up by name, on whichever worker needs them."""

import threading

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import emoframe
from emoframe.steps import StatelessTransformer

LOCK = threading.Lock()


class Square(StatelessTransformer):
    def transform(self, X):
        return X**2


class Asking(LinearDiscriminantAnalysis):
    def __init__(self, about="square"):
        super().__init__()
        self.about = about

    def fit(self, X, y):
        assert emoframe.get_registry().device("pair").channels == ["F3", "F4"]
        emoframe.get_registry().create("step", self.about)
        return super().fit(X, y)


def locked():
    with LOCK:
        return Square()


@emoframe.hookimpl
def emoframe_preprocessors():
    return [
        emoframe.Component("square", f"{__name__}:Square"),
        emoframe.Component("locked", locked),
    ]


@emoframe.hookimpl
def emoframe_classifiers():
    return [emoframe.Component("asking", Asking)]


@emoframe.hookimpl
def emoframe_devices():
    return [emoframe.Device("pair", ["F3", "F4"])]
