"""Apicella et al. (2021): valence from eight dry electrodes, by a filter bank and CSP."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        Component(
            "apicella2021-fbcsp",
            "emoframe_apicella2021.csp:FilterBankCSP",
            "Twelve Chebyshev bands, CSP in each, log variance.",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        Component(
            f"apicella2021-fbcsp-{name}",
            f"emoframe_apicella2021.pipelines:fbcsp_{name}",
            f"Filter bank, CSP and {title}, searched in the paper's ranges.",
            extra="torch" if name == "ann" else None,
        )
        for name, title in {
            "knn": "k-NN",
            "svm": "an SVM",
            "lda": "a discriminant",
            "ann": "a network",
        }.items()
    ]
