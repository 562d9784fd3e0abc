"""The paper's two models."""

from typing import Any, Literal

from sklearn.pipeline import Pipeline

from emoframe.pipelines import LabelGroup
from emoframe.steps import Step
from emoframe_leoni2021.boosting import BoostedTrees
from emoframe_leoni2021.network import Network
from emoframe_leoni2021.preprocessing import Baseline, Cut
from emoframe_leoni2021.rows import Rows, RowVote
from emoframe_leoni2021.tree import StimulusTree

ClassWeight = Literal["balanced"] | None


def xgboost(
    *,
    sfreq: float,
    tmin: float = 0.0,
    hierarchy: Any = None,
    rows: Rows = "spatial",
    baseline: bool = True,
    cut: bool = True,
    class_weight: ClassWeight = "balanced",
) -> Pipeline:
    """Make the tree of boosted trees.

    Parameters
    ----------
    sfreq, tmin : float
        The epochs' rate in Hz, and the time of their first sample in seconds.
    hierarchy : nested lists of labels, optional
        By default the paper's tree or, for other labels, halves of them in sorted order.
    rows : {"spatial", "temporal"}
        Classify instants by their channels, or channels by their instants.
    baseline : bool
        Subtract the mean of the 100 ms before the stimulus, where the epochs have any of them.
    cut : bool
        Keep 0 to 900 ms.
    class_weight : "balanced", optional
        Weigh a node's branches equally. The paper does not.
    """
    node = RowVote(BoostedTrees(class_weight=class_weight), rows)
    return _model(node, hierarchy, baseline, cut, sfreq, tmin)


def ffnn(
    *,
    sfreq: float,
    tmin: float = 0.0,
    hierarchy: Any = None,
    rows: Rows = "temporal",
    baseline: bool = True,
    cut: bool = True,
    class_weight: ClassWeight = "balanced",
    max_epochs: int = 20,
) -> Pipeline:
    """Make the tree of networks, each trained for ``max_epochs``. See :func:`xgboost`."""
    node = RowVote(Network(max_epochs=max_epochs, class_weight=class_weight), rows)
    return _model(node, hierarchy, baseline, cut, sfreq, tmin)


def _model(
    node: RowVote, hierarchy: Any, baseline: bool, cut: bool, sfreq: float, tmin: float
) -> Pipeline:
    if hierarchy is not None:
        LabelGroup.parse(hierarchy)  # A malformed tree is refused before the first fit.
    steps: list[Step] = []
    if baseline:
        steps.append(("baseline", Baseline(sfreq=sfreq, tmin=tmin)))
    if cut:
        steps.append(("cut", Cut(sfreq=sfreq, tmin=tmin)))
    return Pipeline([*steps, ("tree", StimulusTree(node, hierarchy, descend=True))])
