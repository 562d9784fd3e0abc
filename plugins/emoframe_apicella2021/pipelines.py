"""The paper's pipelines."""

from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from emoframe_apicella2021.csp import FilterBankCSP


def fbcsp_knn(*, sfreq: float) -> Pipeline:
    """Make the filter bank, CSP and k-NN."""
    return Pipeline([("fbcsp", FilterBankCSP(sfreq=sfreq)), ("knn", KNeighborsClassifier())])
