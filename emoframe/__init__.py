"""Benchmarks of EEG decoders of emotion, stimulus and error, with scores that hold up."""

from emoframe.components import Component, Device
from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.hookspecs import hookimpl
from emoframe.registry import Registry, get_registry

__version__ = "0.1.0"

__all__ = [
    "Component",
    "Device",
    "EmoframeError",
    "EmoframeWarning",
    "Registry",
    "get_registry",
    "hookimpl",
]
