"""The columns of Tables 2 and 3, as a study file would give their steps."""

from emoframe.components import Spec

_FRONTAL = {"name": "apicella2021-asymmetry", "pairs": "frontal"}
_HEMISPHERIC = {"name": "apicella2021-asymmetry", "pairs": "hemispheric"}
_ALPHA = {"name": "bandpass", "fmin": 8.0, "fmax": 13.0}
_PCA = {"name": "pca", "n_components": 0.95}

TABLE_2: dict[str, list[Spec]] = {
    "frontal": ["apicella2021-ica", _FRONTAL, "flatten"],
    "frontal-alpha": ["apicella2021-ica", _FRONTAL, _ALPHA, "flatten"],
    "hemispheric": ["apicella2021-ica", _HEMISPHERIC, "flatten"],
    "hemispheric-alpha": ["apicella2021-ica", _HEMISPHERIC, _ALPHA, "flatten"],
    "alpha-index": ["apicella2021-ica", "apicella2021-alpha-asymmetry"],
}
TABLE_3: dict[str, list[Spec]] = {
    "whole-band": ["flatten"],
    "whole-band-pca": ["flatten", _PCA],
    "whole-band-csp": ["apicella2021-csp"],
    "filter-bank": ["apicella2021-filter-bank", "flatten"],
    "filter-bank-pca": ["apicella2021-filter-bank", "flatten", _PCA],
    "filter-bank-csp": ["apicella2021-fbcsp"],
}
COMPARISONS = TABLE_2 | TABLE_3


def comparison(features: str, classifier: str, budget: int | None) -> Spec:
    """Describe one cell of the tables, as a pipeline named ``<features>/<classifier>``."""
    last = {"name": f"apicella2021-{classifier}", "budget": budget}
    return {"name": f"{features}/{classifier}", "steps": [*COMPARISONS[features], last]}
