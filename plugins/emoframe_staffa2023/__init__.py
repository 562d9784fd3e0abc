"""Staffa et al. (2023): the response to a robot's personality, from band periodograms."""

from emoframe import Component, hookimpl

_CLASSIFIERS = {
    "svm-linear": "a linear SVM",
    "svm-poly": "a polynomial SVM",
    "svm-rbf": "an RBF SVM",
    "linear-svc": "liblinear's SVM",
    "tree": "a decision tree",
    "forest": "a random forest",
    "knn": "k-NN",
}


def _component(name: str, target: str, summary: str, extra: str | None = None) -> Component:
    return Component(f"staffa2023-{name}", f"emoframe_staffa2023.{target}", summary, extra=extra)


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation in the paper's layout."""
    return [_component("simulated", "dataset:SimulatedRobot", "Simulated EPOC: two robots.")]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessors."""
    return [
        _component("highpass", "offset:HighPass", "Causal Butterworth high-pass at 0.16 Hz."),
        _component("running-mean", "offset:RunningMean", "Subtracts a running mean of 2 s."),
        _component("bands", "bands:Bands", "Splits each channel into five causal bands."),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        _component("periodogram", "periodogram:Periodogram", "Boxcar periodogram of each signal."),
        _component("asymmetry", "asymmetry:FrontalAsymmetry", "Frontal valence and arousal."),
        _component("features", "features:Features", "Five bands and their periodograms."),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers, each with its search."""
    searched = [
        _component(f"{name}-search", f"classifiers:{name.replace('-', '_')}", f"Tunes {what}.")
        for name, what in _CLASSIFIERS.items()
    ]
    mlp = _component("hyperband", "hyperband:HyperbandMLP", "Tunes an MLP by Hyperband.", "torch")
    return [*searched, mlp]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        _component(
            name,
            f"pipelines:{name.replace('-', '_')}",
            f"The best band periodograms and {what}, tuned.",
            "torch" if name == "mlp" else None,
        )
        for name, what in (_CLASSIFIERS | {"mlp": "an MLP"}).items()
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's experiment."""
    summary = "Eight classifiers against the share of features kept."
    return [Component("staffa2023", "emoframe_staffa2023.study:Staffa2023", summary)]
