"""Which channels and instants a pipeline relies on."""

from emoframe.analysis.importance.by_permutation import importance
from emoframe.analysis.importance.plots import plot_importance

__all__ = ["importance", "plot_importance"]
