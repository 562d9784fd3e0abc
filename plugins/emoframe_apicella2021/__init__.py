"""Apicella et al. (2021): valence from eight dry electrodes, by a filter bank and CSP."""

from emoframe import Component, hookimpl

_CLASSIFIERS = {
    "knn": "k-NN",
    "svm": "an SVM",
    "lda": "discriminant analysis",
    "ann": "a shallow network",
}


def _component(part: str, target: str, summary: str) -> Component:
    extra = "torch" if part.endswith("ann") else None
    return Component(f"apicella2021-{part}", f"{__name__}.{target}", summary, extra=extra)


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation."""
    summary = "Simulated Helmate recordings of negative and positive pictures."
    return [_component("simulated", "dataset:SimulatedValence", summary)]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessors."""
    return [
        _component("bandpass", "bands:whole_band", "Butterworth filter from 0.5 to 48.5 Hz."),
        _component("ica", "ica:ICACleaning", "Removes independent components of high kurtosis."),
        _component("asymmetry", "asymmetry:Asymmetry", "Right channels minus their left twins."),
        _component("filter-bank", "bands:BandTracks", "Twelve Chebyshev bands of each channel."),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        _component(
            "fbcsp", "csp:FilterBankCSP", "Twelve Chebyshev bands, CSP in each, log variance."
        ),
        _component("csp", "bands:whole_band_csp", "Log variance of every CSP component."),
        _component(
            "alpha-asymmetry", "asymmetry:AlphaAsymmetry", "Log alpha power, left minus right."
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers."""
    return [
        _component(name, f"classifiers:tuned_{name}", f"Searches the paper's ranges for {title}.")
        for name, title in _CLASSIFIERS.items()
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        _component(
            f"fbcsp-{name}", f"pipelines:fbcsp_{name}", f"Filter bank, CSP and {title}, tuned."
        )
        for name, title in _CLASSIFIERS.items()
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's experiment."""
    summary = "Valence from eight dry electrodes: Tables 2 and 3, Figures 2 and 4."
    return [Component("apicella2021", f"{__name__}.study:ValenceStudy", summary)]
