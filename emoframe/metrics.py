"""The metrics of one set of predictions. :meth:`Results.summary` scores a whole run."""

from emoframe.scoring.metrics import chance, confusion, label_metrics, roc_auc

__all__ = ["chance", "confusion", "label_metrics", "roc_auc"]
