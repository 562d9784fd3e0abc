"""Which bands, channels and instants a pipeline relies on."""

from emoframe.analysis.importance.by_permutation import importance
from emoframe.analysis.importance.plots import importance_figure, plot_importance

__all__ = ["importance", "importance_figure", "plot_importance"]
