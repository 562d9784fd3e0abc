"""Splits, the runner, the feature cache and the result store."""

import lazy_loader

# A worker that only fits imports one module of this package, and must not wait for MOABB.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
