"""``emoframe train``, ``predict``, ``stream`` and ``replay``."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
