"""Digest an object by taking it apart, down to numbers, texts and arrays."""

import copyreg
import hashlib
import os
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe.fingerprint.files import IndigestibleError, names_path, path_state
from emoframe.fingerprint.modules import installed_source, is_own, module_source
from emoframe.fingerprint.references import references

_SCALARS = {type(None), bool, int, float, complex, str, bytes, range}
_DYNAMIC = (eval, exec, globals, __import__, import_module)
_IMMUTABLE = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE, which compiled classes have.
# What Python keeps in modules, classes and functions. Some of it appears only after a first use.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__annotations__", "__dict__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__globals__", "__warningregistry__", "__weakref__", "_abc_impl"),
}


class Digester:
    """Digests objects at one moment: each is taken apart once, however often it is reached."""

    def __init__(self) -> None:
        # The objects are held so that no other takes their address.
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._depth = 0
        self._texts: set[str] = set()
        self._own_modules: set[str | None] = set()
        self._is_own = cache(is_own)
        self._module_source = cache(module_source)

    def digest(self, item: Any) -> bytes:
        """Return an object's SHA-256, or raise if it has a part that cannot be told."""
        if type(item) in _SCALARS:
            if type(item) is str:
                self._texts.add(item)
            return _hash(repr(item))
        if id(item) not in self._seen:
            self._seen[id(item)] = item, _hash(f"cycle to {self._depth}")
            self._depth += 1
            self._seen[id(item)] = item, self._digest_parts(item)
            self._depth -= 1
        return self._seen[id(item)][1]

    def named(self) -> list[tuple[str, str | None, str | None]]:
        """Describe the files that own code names in texts, and a script's environment variables."""
        found = []
        variables = dict(os.environ) if "__main__" in self._own_modules else {}
        variables.pop("_", None)  # The shell's note of the last command.
        for text in sorted(self._texts) if self._own_modules else ():
            state = path_state(Path(text)) if names_path(text) else None
            variable = variables.get(text)
            if state is not None or variable is not None:
                found.append((text, state, variable))
        return found

    def _digest_parts(self, item: Any) -> bytes:
        digest = hashlib.sha256(_hash(type(item).__qualname__))
        if type(item) in (np.ndarray, np.memmap) and not item.dtype.hasobject:
            digest.update(_hash(f"{item.dtype.descr}{item.shape}"))
            digest.update(np.ascontiguousarray(item).reshape(-1).view(np.uint8).data)
        elif type(item) in (list, tuple) and _SCALARS.issuperset(map(type, item)):
            self._texts.update(part for part in item if type(part) is str)
            digest.update(_hash(repr(item)))
        else:
            for part in self._parts(item):
                digest.update(self.digest(part))
        return digest.digest()

    def _parts(self, item: Any) -> list[Any]:
        """Break an object into the simpler ones that decide what it does."""
        kind = type(item)
        if kind in (list, tuple):
            return list(item)
        if kind in (dict, types.MappingProxyType):
            return [list(item), list(item.values())]
        if kind in (set, frozenset):
            return sorted(self.digest(member) for member in item)
        if kind in (np.ndarray, np.memmap):
            return [item.shape, item.ravel().tolist()]
        if any(item is function for function in _DYNAMIC):
            raise IndigestibleError(f"{item.__name__} can reach any code.")
        if item is os.environ or item is sys.stdout or item is sys.stderr:
            return []  # Printing changes no result, and variables count where they are named.
        match item:
            case Path():
                return [path_state(item).encode("utf-8", "surrogatepass")]
            case np.generic():
                return [np.asarray(item)]
            case pd.DataFrame():
                columns = [_values(column) for _, column in item.items()]
                return [item.columns, item.index, columns, item.attrs]
            case pd.Series():
                return [item.name, item.index, _values(item), item.attrs]
            case pd.Index():
                return [list(item.names), _values(item)]
            case type():
                return self._class_parts(item)
            case types.ModuleType():
                members = _members(vars(item)) if self._is_own(item.__name__) else None
                return [self._origin(item.__name__), members]
            case types.FunctionType():
                return self._function_parts(item)
        return _callable_parts(item) or self._instance_parts(item)

    def _origin(self, module: str | None) -> bytes:
        """Digest a module's name and its source on disk, which is what a worker process runs."""
        if not self._is_own(module):
            return _hash(f"{module} {installed_source(module)}")
        self._own_modules.add(module)
        return _hash(f"{module} {self._module_source(module)}")

    def _is_installed(self, item: Any, name: str) -> bool:
        """Tell whether an object is what code other than the user's offers under a name."""
        module = getattr(item, "__module__", None) or type(item).__module__
        found: Any = sys.modules.get(module)
        for part in name.split("."):
            found = getattr(found, part, None)
        return found is item and not self._is_own(module)

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        if not self._is_patch(function) and self._is_installed(function, function.__qualname__):
            return [self._origin(function.__module__), function.__qualname__]
        # A wrapper takes the ``__module__`` of what it wraps, but keeps its own globals.
        home = function.__globals__.get("__name__", "__main__")
        parts: list[Any] = [self._origin(home), function.__qualname__]
        if self._is_own(home):
            parts.append(list(references(function)))
        elif home == "functools" and hasattr(function, "registry"):
            return [*parts, function.registry]  # singledispatch, without its cache.
        parts += [function.__code__, function.__defaults__, function.__kwdefaults__]
        return [*parts, _members(vars(function)), function.__closure__]

    def _class_parts(self, cls: type) -> list[Any]:
        module = cls.__module__ if isinstance(cls.__module__, str) else "builtins"
        parts = [self._origin(module), cls.__qualname__]
        if cls.__flags__ & _IMMUTABLE:
            return parts
        members = _members(vars(cls))
        if self._is_installed(cls, cls.__qualname__):
            members = {name: member for name, member in members.items() if self._is_patch(member)}
        return [*parts, type(cls), cls.__bases__, members]

    def _is_patch(self, member: Any) -> bool:
        """Tell a function that the user wrote, even if it stands in for an installed one."""
        if not isinstance(member, types.FunctionType):
            return False
        home = member.__globals__.get("__name__")
        return home in sys.modules and self._is_own(home)

    def _instance_parts(self, item: Any) -> list[Any]:
        """Take an object apart as pickle would, but go on into the code that it only names."""
        kind = type(item)
        if (torch := sys.modules.get("torch")) and isinstance(item, torch.Tensor):
            return [item.detach().cpu().numpy(), item.requires_grad]  # Its pickle has an address.
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(item) if reducer else item.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [kind, reduced, self._global_parts(item, reduced)]
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        if len(parts) > 2 and type(parts[2]) is dict:
            parts[2] = self._attributes(kind, parts[2])
        if self._is_own(kind.__module__):
            # Its class may keep from pickle what its methods still use.
            state = object.__getstate__(item)
            parts.append(self._attributes(kind, state) if type(state) is dict else state)
        return [kind, *parts]

    def _global_parts(self, item: Any, name: str) -> Any:
        """Take apart an object that pickle knows only by its name."""
        module = getattr(item, "__module__", None)
        if self._is_installed(item, name):
            return self._origin(module)
        if isinstance(item, np.ufunc):
            if "(vectorized)" in name:
                raise IndigestibleError(f"{name} hides the function that it calls.")
            return self._origin(module)
        return [self._origin(module), object.__getstate__(item)]

    def _attributes(self, kind: type, state: dict[Any, Any]) -> dict[Any, Any]:
        """Leave out what installed code keeps for itself, which would differ at every run."""

        def is_derived(name: Any) -> bool:
            member = getattr(kind, str(name), None)
            if isinstance(member, cached_property):
                return not self._is_own(member.func.__module__)
            # SciPy's distributions hold NumPy's global generator, which starts anywhere.
            if name == "_random_state" and state[name] is getattr(np.random.rand, "__self__", None):
                return True
            return kind is np.vectorize and name == "_ufunc"

        return {name: state[name] for name in sorted(state, key=str) if not is_derived(name)}


def _callable_parts(item: Any) -> list[Any] | None:
    """Take apart the pieces of functions and classes, which pickle refuses or only names."""
    match item:
        case types.CodeType():
            arguments = item.co_argcount, item.co_posonlyargcount, item.co_kwonlyargcount
            names = repr((item.co_names, item.co_varnames, item.co_freevars, arguments))
            return [item.co_code, item.co_exceptiontable, item.co_flags, item.co_consts, names]
        case types.CellType():
            return ["empty"] if item == types.CellType() else ["full", item.cell_contents]
        case types.MethodType():
            return [item.__func__, item.__self__]
        case types.BuiltinFunctionType():
            return [item.__module__, item.__qualname__, item.__self__]
        case types.GetSetDescriptorType() | types.MemberDescriptorType():
            return [item.__qualname__]
        case staticmethod() | classmethod():
            return [item.__func__]
        case property():
            return [type(item), item.fget, item.fset, item.fdel, getattr(item, "__dict__", None)]
        case cached_property():
            return [item.func]
    return None


def _members(namespace: Mapping[str, Any]) -> dict[str, Any]:
    return {name: namespace[name] for name in sorted(namespace) if name not in _BOOKKEEPING}


def _values(column: pd.Series | pd.Index) -> list[Any]:
    dtype = column.dtype
    levels = [dtype.categories, dtype.ordered] if isinstance(dtype, pd.CategoricalDtype) else None
    return [str(dtype), levels, column.to_numpy()]


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).digest()
