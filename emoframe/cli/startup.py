"""Import MOABB without the part that no command uses."""

import sys
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import lazy_loader

_RUNNER = "moabb.benchmark"
_PACKAGES = ["analysis", "datasets", "evaluations", "paradigms", "pipelines"]


def import_moabb() -> None:
    """Import MOABB, and put off its ``benchmark`` until a plugin asks for it.

    That function brings in pyRiemann and, where it is installed, PyTorch: a fifth of a small
    study's time. Only the command line does this, since it has the process to itself.
    """
    if "moabb" in sys.modules:
        return
    stand_in: Any = SimpleNamespace(benchmark=None)
    sys.modules[_RUNNER] = stand_in
    # A MOABB that wants more of that module is imported later, in the usual way.
    with suppress(ImportError):
        import moabb

        vars(moabb).pop("benchmark", None)
        moabb.__getattr__ = lazy_loader.attach("moabb", _PACKAGES, {"benchmark": ["benchmark"]})[0]
    del sys.modules[_RUNNER]
