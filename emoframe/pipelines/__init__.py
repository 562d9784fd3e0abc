"""General-purpose steps, the baseline pipelines, and search in grouped folds."""

import lazy_loader

# pyRiemann imports torch, which a worker that only fits an SVM should not wait for.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
