"""The paper's pipelines.

``budget`` is the number of Table 1's settings to try; see :func:`classifiers.tuned`.
"""

from typing import Any

from emoframe_apicella2021.classifiers import Classifier, tuned
from emoframe_apicella2021.csp import FilterBankCSP


def _proposed(classifier: Classifier, sfreq: float, budget: int | None) -> Any:
    return tuned([("fbcsp", FilterBankCSP(sfreq=sfreq))], classifier, budget)


def fbcsp_knn(*, sfreq: float, budget: int | None = None) -> Any:
    """Make the filter bank, CSP and k-NN: the paper's best with subjects pooled."""
    return _proposed("knn", sfreq, budget)


def fbcsp_svm(*, sfreq: float, budget: int | None = None) -> Any:
    """Make the filter bank, CSP and an SVM."""
    return _proposed("svm", sfreq, budget)


def fbcsp_lda(*, sfreq: float, budget: int | None = None) -> Any:
    """Make the filter bank, CSP and discriminant analysis."""
    return _proposed("lda", sfreq, budget)


def fbcsp_ann(*, sfreq: float, budget: int | None = None) -> Any:
    """Make the filter bank, CSP and a shallow network: the paper's best within a subject."""
    return _proposed("ann", sfreq, budget)
