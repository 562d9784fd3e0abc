"""Pipelines."""

from emoframe.components import Component
from emoframe.hookspecs import hookimpl


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the core's pipelines."""
    return [
        Component(
            "dummy",
            "emoframe.pipelines.baselines:dummy",
            "The commonest class, or the mean rating.",
        ),
        Component(
            "bandpower-ridge",
            "emoframe.pipelines.baselines:bandpower_ridge",
            "Band power and ridge regression, for ratings.",
            yields=True,
        ),
        Component(
            "tangent-ridge",
            "emoframe.pipelines.baselines:tangent_ridge",
            "Tangent space and ridge regression, for ratings.",
            yields=True,
        ),
        Component(
            "bandpower-lr",
            "emoframe.pipelines.baselines:bandpower_lr",
            "Band power and logistic regression.",
        ),
        Component(
            "de-svm", "emoframe.pipelines.baselines:de_svm", "Differential entropy and an RBF SVM."
        ),
        Component(
            "de-nystroem",
            "emoframe.pipelines.baselines:de_nystroem",
            "As de-svm, with an approximate kernel for large studies.",
            yields=True,
        ),
        Component(
            "tangent-lr",
            "emoframe.pipelines.baselines:tangent_lr",
            "Tangent space and logistic regression.",
        ),
        Component(
            "xdawn-lr",
            "emoframe.pipelines.baselines:xdawn_lr",
            "xDAWN, tangent space and logistic regression.",
        ),
        Component(
            "tangent-recentred-lr",
            "emoframe.pipelines.baselines:tangent_recentred_lr",
            "Tangent space at each subject's mean; needs calibration.",
        ),
        Component(
            "bandpower-standardised-lr",
            "emoframe.pipelines.baselines:bandpower_standardised_lr",
            "Band power standardised within each subject; needs calibration.",
        ),
        Component(
            "recommended",
            "emoframe.pipelines.baselines:recommended",
            "Covariances and band power, aligned within each subject; needs calibration.",
        ),
    ]
