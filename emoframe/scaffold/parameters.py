"""What a component's signature and docstring say of it."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from emoframe.components import keywords_of
from emoframe.registry import STEP_KINDS

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


@dataclass(frozen=True)
class Parameter:
    """A parameter that a study file may give.

    Attributes
    ----------
    name : str
    default, annotation
        Or ``inspect.Parameter.empty``.
    from_data : bool
        Whether emoframe supplies it.
    text : str
        The first paragraph of its documentation.
    """

    name: str
    default: Any
    annotation: Any
    from_data: bool
    text: str

    @property
    def required(self) -> bool:
        """Whether the user must give it."""
        return self.default is inspect.Parameter.empty and not self.from_data


def parameters_of(factory: Callable[..., Any], kind: str) -> tuple[list[Parameter], bool]:
    """Return a factory's parameters, and whether it takes any others too."""
    texts: dict[str, str] = {}
    documented = _unwrapped(factory)
    for owner in reversed(getattr(documented, "__mro__", [documented])):
        texts |= _documented(inspect.cleandoc(owner.__doc__ or ""))
    supplied = ("sfreq", "ch_names", "tmin") if kind in (*STEP_KINDS, "pipeline") else ()
    declared = keywords_of(factory).values()
    named = [
        Parameter(p.name, p.default, p.annotation, p.name in supplied, texts.get(p.name, ""))
        for p in declared
        if p.kind is not p.VAR_KEYWORD
    ]
    return named, len(named) < len(declared)


def description_of(factory: Callable[..., Any]) -> str:
    """Return a docstring down to its first section."""
    return _SECTION.split(inspect.cleandoc(_unwrapped(factory).__doc__ or ""))[0].strip()


def _unwrapped(factory: Callable[..., Any]) -> Callable[..., Any]:
    return factory.func if isinstance(factory, partial) else factory


def _documented(docstring: str) -> dict[str, str]:
    """Read the Parameters section of a numpydoc docstring."""
    _, *parts = _SECTION.split(docstring)
    section = dict(zip(parts[::2], parts[1::2], strict=True)).get("Parameters", "")
    texts: dict[str, str] = {}
    for names, body in re.findall(r"^(\w[\w, ]*).*\n((?: +\S.*(?:\n|$))*)", section, re.MULTILINE):
        text = re.sub(r":\w+:`~?([^`]*)`", r"\1", " ".join(body.split())).replace("``", "`")
        # A subclass that only points to its base leaves the base's words in place.
        if text and not text.startswith(("See ", "The description is missing")):
            texts |= dict.fromkeys(names.replace(",", " ").split(), text)
    return texts
