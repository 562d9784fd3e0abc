"""General-purpose steps, the baseline pipelines, and search in grouped folds."""

import lazy_loader

# A worker imports only the steps that it fits.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
