"""Statistics, the audit, importance, figures and the report."""

import lazy_loader

# A worker that only permutes imports one module of this package, and must not wait for MOABB.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
