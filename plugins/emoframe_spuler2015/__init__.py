"""Spüler and Niethammer (2015): error potentials under continuous feedback."""

from emoframe import Component, hookimpl


def _component(name: str, target: str, summary: str) -> Component:
    return Component(name, f"emoframe_spuler2015.{target}", summary)


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the paper's recordings and their simulation."""
    return [
        _component(
            "spuler2015",
            "dataset:Spuler2015",
            "Execution and outcome errors, from your .mat files.",
        ),
        _component(
            "spuler2015-simulated",
            "simulation:SimulatedErrors",
            "Simulated error potentials in the paper's layout.",
        ),
    ]


@hookimpl
def emoframe_paradigms() -> list[Component]:
    """List the paper's two segmentations."""
    return [
        _component(
            "errp-sync",
            "paradigms:SynchronousErrP",
            "An epoch from each error's onset, and one from each gap.",
        ),
        _component(
            "errp-async",
            "paradigms:AsynchronousErrP",
            "Windows that slide over the recording, labelled by errors' onsets.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessor."""
    return [_component("spuler2015-eog", "eog:EOGRegression", "Regresses the EOG out of the EEG.")]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's features and their selection."""
    return [
        _component("spuler2015-samples", "features:Samples", "The samples from 0.2 to 0.9 s."),
        _component(
            "spuler2015-spectrum", "features:Spectrum", "Welch's or Burg's spectrum on a 1 Hz grid."
        ),
        _component(
            "spuler2015-samples-spectrum", "features:SamplesAndSpectrum", "Samples and spectrum."
        ),
        _component("spuler2015-r2", "selection:SelectRSquared", "The best features by R squared."),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers."""
    return [
        _component("spuler2015-ridge", "classifiers:weighted_ridge", "Class-weighted ridge."),
        _component("spuler2015-svm", "classifiers:weighted_svm", "Class-weighted linear SVM."),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        _component("spuler2015-temporal", "pipelines:temporal", "Samples and a tuned ridge."),
        _component("spuler2015-spectral", "pipelines:spectral", "Spectra and a tuned ridge."),
        _component(
            "spuler2015-combined", "pipelines:combined", "Samples, spectra and a tuned ridge."
        ),
        _component(
            "spuler2015-async",
            "pipelines:asynchronous",
            "The best 20 spectral features and a weighted ridge, for sliding windows.",
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the slides' experiment and its public counterparts."""
    return [
        _component(
            "spuler2015",
            "study:Spuler2015Study",
            "Error potentials, detected synchronously and asynchronously.",
        ),
        _component(
            "spuler2015-bnci2015-013",
            "public:bnci2015_013",
            "The synchronous pipelines on MOABB's BNCI2015_013.",
        ),
        _component(
            "spuler2015-erpcore2021-ern",
            "public:erp_core_ern",
            "The synchronous pipelines on MOABB's ErpCore2021_ERN.",
        ),
    ]
