"""Spüler and Niethammer (2015): error potentials under continuous feedback."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the paper's recordings and their simulation."""
    return [
        Component(
            "spuler2015",
            "emoframe_spuler2015.dataset:Spuler2015",
            "Execution and outcome errors, from your .mat files.",
        ),
        Component(
            "spuler2015-simulated",
            "emoframe_spuler2015.simulation:SimulatedErrors",
            "Simulated error potentials in the paper's layout.",
        ),
    ]


@hookimpl
def emoframe_paradigms() -> list[Component]:
    """List the paper's two segmentations."""
    return [
        Component(
            "errp-sync",
            "emoframe_spuler2015.paradigms:SynchronousErrP",
            "An epoch from each error's onset, and one from each gap.",
        ),
        Component(
            "errp-async",
            "emoframe_spuler2015.paradigms:AsynchronousErrP",
            "Windows that slide over the recording, labelled by errors' onsets.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessor."""
    return [
        Component(
            "spuler2015-eog",
            "emoframe_spuler2015.eog:EOGRegression",
            "Regresses the EOG out of the EEG.",
        ),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's features and their selection."""
    return [
        Component(
            "spuler2015-samples",
            "emoframe_spuler2015.features:Samples",
            "The samples from 0.2 to 0.9 s.",
        ),
        Component(
            "spuler2015-spectrum",
            "emoframe_spuler2015.features:Spectrum",
            "Welch's or Burg's spectrum on a 1 Hz grid.",
        ),
        Component(
            "spuler2015-samples-spectrum",
            "emoframe_spuler2015.features:SamplesAndSpectrum",
            "Samples and spectrum.",
        ),
        Component(
            "spuler2015-r2",
            "emoframe_spuler2015.selection:SelectRSquared",
            "The best features by R squared.",
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers."""
    return [
        Component(
            "spuler2015-ridge",
            "emoframe_spuler2015.classifiers:weighted_ridge",
            "Class-weighted ridge.",
        ),
        Component(
            "spuler2015-svm",
            "emoframe_spuler2015.classifiers:weighted_svm",
            "Class-weighted linear SVM.",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        Component(
            "spuler2015-temporal",
            "emoframe_spuler2015.pipelines:temporal",
            "Samples and a tuned ridge.",
        ),
        Component(
            "spuler2015-spectral",
            "emoframe_spuler2015.pipelines:spectral",
            "Spectra and a tuned ridge.",
        ),
        Component(
            "spuler2015-combined",
            "emoframe_spuler2015.pipelines:combined",
            "Samples, spectra and a tuned ridge.",
        ),
        Component(
            "spuler2015-async",
            "emoframe_spuler2015.pipelines:asynchronous",
            "The best 20 spectral features and a weighted ridge, for sliding windows.",
        ),
        Component(
            "spuler2015-detector",
            "emoframe_spuler2015.pipelines:detector",
            "The waveform, and a threshold fitted to a rate of false alarms.",
            yields=True,
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the slides' experiment and its public counterparts."""
    return [
        Component(
            "spuler2015",
            "emoframe_spuler2015.study:Spuler2015Study",
            "Error potentials, detected synchronously and asynchronously.",
        ),
        Component(
            "spuler2015-alarms",
            "emoframe_spuler2015.alarm_study:AlarmStudy",
            "Errors caught and false alarms a minute, for a study file of yours.",
            yields=True,
        ),
        Component(
            "spuler2015-bnci2015-013",
            "emoframe_spuler2015.public:bnci2015_013",
            "The synchronous pipelines on MOABB's BNCI2015_013.",
        ),
        Component(
            "spuler2015-erpcore2021-ern",
            "emoframe_spuler2015.public:erp_core_ern",
            "The synchronous pipelines on MOABB's ErpCore2021_ERN.",
        ),
    ]
