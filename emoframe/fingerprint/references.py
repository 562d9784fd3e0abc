"""What a function takes from outside itself: globals, attributes of modules, and imports."""

import builtins
import dis
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from importlib.util import resolve_name
from itertools import takewhile
from types import CodeType, FunctionType, ModuleType
from typing import Any

from emoframe.fingerprint.files import IndigestibleError
from emoframe.fingerprint.modules import is_in_environment, is_own, package_source

# Code that uses all the names of one of these sets finds other code by a name that it computes.
_DYNAMIC = (
    {"sys", "modules"},
    {"import_module"},
    {"exec_module"},
    {"run_path"},
    {"__globals__"},
    {"f_globals"},
    {"__subclasses__"},
)
_ADDING = (("append",), ("extend",), ("add",))
_INCREMENT = ["LOAD_CONST", "COPY", "COPY"]  # How `counts["fits"] += ...` begins.


@dataclass(frozen=True)
class _Global:
    name: str
    attributes: tuple[str, ...]
    only_adds: bool


@dataclass(frozen=True)
class _Import:
    module: str
    names: tuple[str, ...]


def references(function: FunctionType) -> Iterator[Any]:
    """Yield the objects that a function names, also in its comprehensions and inner functions."""
    scope = function.__globals__
    in_script = scope.get("__name__") == "__main__"
    for use in _uses(function.__code__):
        if isinstance(use, _Import):
            yield _imported(resolve_name(use.module, scope.get("__package__")), use.names)
            continue
        value = scope.get(use.name, getattr(builtins, use.name, None))
        # A log or a count that is only added to decides nothing, and differs at every run.
        if not (use.only_adds and type(value) in (list, set, dict, Counter, defaultdict)):
            yield use.name, _follow(value, use.attributes, into_installed=in_script)


def _follow(value: Any, attributes: Sequence[str], *, into_installed: bool = False) -> Any:
    """Narrow ``helpers.gain`` down to ``gain``, so that the rest of a module does not count."""
    for name in attributes:
        if not isinstance(value, ModuleType) or not hasattr(value, name):
            break
        if not (into_installed or is_own(value.__name__)):
            break
        value = getattr(value, name)
    return value


def _imported(module: str, names: tuple[str, ...]) -> Any:
    if not is_own(module):
        # It may be slow to import, and never be needed.
        return None if is_in_environment(module) else package_source(module)
    try:
        import_module(module)
    except ImportError:
        return None
    # As the statement does, this gives the outermost package unless names are taken from it.
    found = __import__(module, fromlist=names) if names else sys.modules[module.partition(".")[0]]
    return [_follow(found, [name]) for name in names] or found


@lru_cache(maxsize=4096)
def _uses(code: CodeType) -> tuple[_Global | _Import, ...]:
    if any(names.issubset(code.co_names) for names in _DYNAMIC):
        raise IndigestibleError(f"{code.co_name} looks code up as it runs.")
    uses: list[_Global | _Import] = []
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
            following = steps[index + 1 :]
            attributes = tuple(link.argval for link in takewhile(_loads_attribute, following))
            only_adds = attributes in _ADDING or [s.opname for s in following[:3]] == _INCREMENT
            uses.append(_Global(step.argval, attributes, only_adds))
        elif step.opname == "IMPORT_NAME":
            level, names = steps[index - 2].argval, steps[index - 1].argval
            uses.append(_Import("." * level + step.argval, names or ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            uses += _uses(constant)
    return tuple(dict.fromkeys(uses))


def _loads_attribute(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_ATTR", "LOAD_METHOD")
