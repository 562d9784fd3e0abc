"""From a benchmark to use: model files, and predictions for a recording or a live stream."""

import lazy_loader

# Training imports MOABB, and streams import liblsl; predicting needs neither.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
