"""Benchmarks of EEG decoders of emotion, stimulus and error, with scores that hold up."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emoframe.components import Component, Device
from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.hookspecs import hookimpl
from emoframe.registry import Registry, get_registry

if TYPE_CHECKING:
    from emoframe.study.arrays import audit, evaluate

__version__ = "0.1.0"

__all__ = [
    "Component",
    "Device",
    "EmoframeError",
    "EmoframeWarning",
    "Registry",
    "audit",
    "evaluate",
    "get_registry",
    "hookimpl",
]


def __getattr__(name: str) -> Any:
    # These bring in MNE and MOABB, which `emoframe --help` and every plugin can do without.
    if name in ("audit", "evaluate"):
        return getattr(import_module("emoframe.study.arrays"), name)
    raise AttributeError(f"module 'emoframe' has no attribute {name!r}")
