"""Leoni et al. (2021): fourteen stimuli from their ERPs, by a tree of classifiers."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation."""
    return [
        Component(
            "leoni2021-simulated",
            "emoframe_leoni2021.simulation:SimulatedStimuli",
            "Simulated responses to 14 stimuli on 122 channels.",
        ),
    ]


@hookimpl
def emoframe_paradigms() -> list[Component]:
    """List the paper's paradigm."""
    return [
        Component(
            "leoni2021-erp",
            "emoframe_leoni2021.averaging:AveragedERP",
            "One average for each subject and stimulus, after rejection at 50 microvolts.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessors."""
    return [
        Component(
            "leoni2021-baseline",
            "emoframe_leoni2021.preprocessing:Baseline",
            "Subtracts the mean of the 100 ms before the stimulus.",
        ),
        Component(
            "leoni2021-cut", "emoframe_leoni2021.preprocessing:Cut", "Keeps 0 to 900 ms of an ERP."
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers."""
    return [
        Component(
            "leoni2021-rows",
            "emoframe_leoni2021.rows:RowVote",
            "Classifies an ERP's instants or channels one by one, and lets them vote.",
        ),
        Component(
            "leoni2021-trees",
            "emoframe_leoni2021.boosting:BoostedTrees",
            "Thirteen boosted trees, by XGBoost's method.",
        ),
        Component(
            "leoni2021-network",
            "emoframe_leoni2021.network:Network",
            "A network of 64 ReLU units, on scaled input.",
            extra="torch",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        Component(
            "leoni2021-xgboost",
            "emoframe_leoni2021.pipelines:xgboost",
            "A tree of labels with boosted trees at each node, on spatial rows.",
        ),
        Component(
            "leoni2021-ffnn",
            "emoframe_leoni2021.pipelines:ffnn",
            "A tree of labels with a network at each node, on temporal rows.",
            extra="torch",
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's studies."""
    return [
        Component(
            "leoni2021",
            "emoframe_leoni2021.study:Leoni2021",
            "The paper's tables: scores by node and depth, importance, headsets.",
        ),
        Component(
            "leoni2021-kaneshiro2015",
            "emoframe_leoni2021.study:OnKaneshiro2015",
            "The same on MOABB's Kaneshiro2015, six classes of picture.",
        ),
    ]
