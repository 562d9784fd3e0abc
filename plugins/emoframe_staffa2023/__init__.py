"""Staffa et al. (2023): the response to a robot's personality, from band periodograms."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation in the paper's layout."""
    return [
        Component(
            "staffa2023-simulated",
            "emoframe_staffa2023.dataset:SimulatedRobot",
            "Simulated EPOC: two robots.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessors."""
    return [
        Component(
            "staffa2023-highpass",
            "emoframe_staffa2023.offset:HighPass",
            "Causal Butterworth high-pass at 0.16 Hz.",
        ),
        Component(
            "staffa2023-running-mean",
            "emoframe_staffa2023.offset:RunningMean",
            "Subtracts a running mean of 2 s.",
        ),
        Component(
            "staffa2023-bands",
            "emoframe_staffa2023.bands:Bands",
            "Splits each channel into five causal bands.",
        ),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        Component(
            "staffa2023-periodogram",
            "emoframe_staffa2023.periodogram:Periodogram",
            "Boxcar periodogram of each signal.",
        ),
        Component(
            "staffa2023-asymmetry",
            "emoframe_staffa2023.asymmetry:FrontalAsymmetry",
            "Frontal valence and arousal.",
        ),
        Component(
            "staffa2023-features",
            "emoframe_staffa2023.features:Features",
            "Five bands and their periodograms.",
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers, each with its search."""
    return [
        Component(
            "staffa2023-svm-linear-search",
            "emoframe_staffa2023.classifiers:svm_linear",
            "Tunes a linear SVM.",
        ),
        Component(
            "staffa2023-svm-poly-search",
            "emoframe_staffa2023.classifiers:svm_poly",
            "Tunes a polynomial SVM.",
        ),
        Component(
            "staffa2023-svm-rbf-search",
            "emoframe_staffa2023.classifiers:svm_rbf",
            "Tunes an RBF SVM.",
        ),
        Component(
            "staffa2023-linear-svc-search",
            "emoframe_staffa2023.classifiers:linear_svc",
            "Tunes liblinear's SVM.",
        ),
        Component(
            "staffa2023-tree-search",
            "emoframe_staffa2023.classifiers:tree",
            "Tunes a decision tree.",
        ),
        Component(
            "staffa2023-forest-search",
            "emoframe_staffa2023.classifiers:forest",
            "Tunes a random forest.",
        ),
        Component("staffa2023-knn-search", "emoframe_staffa2023.classifiers:knn", "Tunes k-NN."),
        Component(
            "staffa2023-hyperband",
            "emoframe_staffa2023.hyperband:HyperbandMLP",
            "Tunes an MLP by Hyperband.",
            extra="torch",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        Component(
            "staffa2023-svm-linear",
            "emoframe_staffa2023.pipelines:svm_linear",
            "The best band periodograms and a linear SVM, tuned.",
        ),
        Component(
            "staffa2023-svm-poly",
            "emoframe_staffa2023.pipelines:svm_poly",
            "The best band periodograms and a polynomial SVM, tuned.",
        ),
        Component(
            "staffa2023-svm-rbf",
            "emoframe_staffa2023.pipelines:svm_rbf",
            "The best band periodograms and an RBF SVM, tuned.",
        ),
        Component(
            "staffa2023-linear-svc",
            "emoframe_staffa2023.pipelines:linear_svc",
            "The best band periodograms and liblinear's SVM, tuned.",
        ),
        Component(
            "staffa2023-tree",
            "emoframe_staffa2023.pipelines:tree",
            "The best band periodograms and a decision tree, tuned.",
        ),
        Component(
            "staffa2023-forest",
            "emoframe_staffa2023.pipelines:forest",
            "The best band periodograms and a random forest, tuned.",
        ),
        Component(
            "staffa2023-knn",
            "emoframe_staffa2023.pipelines:knn",
            "The best band periodograms and k-NN, tuned.",
        ),
        Component(
            "staffa2023-mlp",
            "emoframe_staffa2023.pipelines:mlp",
            "The best band periodograms and an MLP, tuned.",
            extra="torch",
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's experiment."""
    return [
        Component(
            "staffa2023",
            "emoframe_staffa2023.study:Staffa2023",
            "Eight classifiers against the share of features kept.",
        ),
    ]
