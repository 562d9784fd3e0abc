"""Datasets, paradigms and studies."""

from emoframe.components import Component
from emoframe.hookspecs import hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the core's datasets."""
    return [
        Component(
            "recordings",
            "emoframe.datasets:Recordings",
            "Your own recordings, listed in a manifest.",
        ),
        Component(
            "bids",
            "emoframe.datasets.bids:BIDS",
            "A BIDS folder, with labels or ratings from events.tsv.",
        ),
        Component(
            "moabb",
            "emoframe.datasets.moabb_datasets:moabb_dataset",
            "Any of MOABB's datasets, by its code.",
        ),
        Component(
            "eegmat", "emoframe.datasets:EEGMat", "Rest against mental arithmetic, from PhysioNet."
        ),
        Component(
            "simulated", "emoframe.datasets:Simulated", "Simulated EEG with a planted effect."
        ),
    ]


@hookimpl
def emoframe_paradigms() -> list[Component]:
    """List the core's paradigms."""
    return [
        Component("windows", "emoframe.paradigms:Windows", "Labelled trials cut into windows."),
        Component("affect", "emoframe.paradigms:Affect", "Windows labelled from ratings."),
        Component("erp", "emoframe.paradigms:ERP", "One epoch per event."),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the core's studies."""
    return [
        Component("demo", "emoframe.study.demo:demo", "The baselines on a small simulation."),
        Component(
            "headsets",
            "emoframe.study.headsets:Headsets",
            "Which headset is enough? Scores by device and by channel count.",
        ),
    ]
