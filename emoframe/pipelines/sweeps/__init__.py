"""Many settings of one classifier on the same data, sharing what they have in common."""

from emoframe.pipelines.sweeps.dispatch import sweep

__all__ = ["sweep"]
