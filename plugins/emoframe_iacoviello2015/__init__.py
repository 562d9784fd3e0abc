"""Iacoviello et al. (2015): self-induced disgust from one channel, by wavelets, PCA and an SVM."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation."""
    return [
        Component(
            "iacoviello2015-simulated",
            "emoframe_iacoviello2015.dataset:SimulatedDisgust",
            "Simulated Enobio recordings of self-induced disgust and relaxation.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessor."""
    return [
        Component(
            "iacoviello2015-wavelet",
            "emoframe_iacoviello2015.wavelet:MeyerFilter",
            "Keeps the Meyer wavelet detail nearest to 31-62 Hz.",
        ),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        Component(
            "iacoviello2015-features",
            "emoframe_iacoviello2015.features:SubTrialFeatures",
            "Twelve statistics a channel, from the sub-trials that agree best.",
        ),
        Component(
            "iacoviello2015-pca-selection",
            "emoframe_iacoviello2015.selection:PCASelection",
            "The heaviest features of the leading principal components.",
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifier."""
    return [
        Component(
            "iacoviello2015-tuned-svm",
            "emoframe_iacoviello2015.classifier:tuned_svm",
            "RBF SVM that searches C and gamma on a base-2 grid.",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipeline."""
    return [
        Component(
            "iacoviello2015-svm",
            "emoframe_iacoviello2015.pipelines:svm",
            "Meyer wavelet, sub-trial features, PCA selection and an RBF SVM.",
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's experiment."""
    return [
        Component(
            "iacoviello2015",
            "emoframe_iacoviello2015.study:DisgustStudy",
            "Self-induced disgust, channel by channel: Tables 2 and 3, Figures 7 and 8.",
        ),
    ]
