"""Import MOABB without the part that no command uses."""

import sys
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
    try:
        import moabb
    except ImportError:  # A MOABB that wants more of that module is imported in the usual way.
        return
    finally:
        del sys.modules[_RUNNER]
    vars(moabb).pop("benchmark", None)
    moabb.__getattr__, _, put_off = lazy_loader.attach(
        "moabb", _PACKAGES, {"benchmark": ["benchmark"]}
    )
    moabb.__all__ = [*put_off, *(name for name in vars(moabb) if not name.startswith("_"))]
