"""Digests of data, parameters and code: what decides whether stored work may be reused."""

import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, lru_cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

# These are known by their version. Any other package is known by its source, because a plugin
# under development changes far more often than its version number does.
_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy",
    "pandas": "pandas",
    "sklearn": "scikit-learn",
    "mne": "mne",
    "moabb": "moabb",
    "pyriemann": "pyriemann",
    "pywt": "pywavelets",
    "xgboost": "xgboost",
    "torch": "torch",
    "skorch": "skorch",
    "optuna": "optuna",
    "matplotlib": "matplotlib",
}


def fingerprint(*items: Any) -> str:
    """Digest values, arrays, estimators and functions, together with the code behind them.

    A path to a file counts as the file's content.
    """
    digest = hashlib.sha256(_environment().encode())
    for token in _tokens(items, ()):
        data = token.encode("utf-8", "surrogatepass") if isinstance(token, str) else token
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.hexdigest()[:32]


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    status = path.stat()
    return _checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _checksum(path: Path, *_status: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def library_versions() -> dict[str, str]:
    """Return the installed versions of the libraries that results depend on."""
    found = {}
    for name in [*_LIBRARIES.values(), "xgboost-cpu"]:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found


@cache
def _environment() -> str:
    return f"{sys.version_info[:2]}{library_versions()}{_source('emoframe')}"


def _tokens(item: Any, parents: tuple[int, ...]) -> Iterator[str | memoryview | bytes]:
    if item is None or isinstance(item, str | bytes | int | float | complex | np.generic | range):
        yield repr(item)
        return
    if id(item) in parents:
        yield "cycle"
        return
    yield type(item).__qualname__
    if isinstance(item, np.ndarray) and item.dtype != object:
        yield f"{item.dtype.str}{item.shape}"
        yield np.ascontiguousarray(item).reshape(-1).view(np.uint8).data
        return
    parts = _parts(item)
    yield str(len(parts))
    for part in parts:
        yield from _tokens(part, (*parents, id(item)))


def _parts(item: Any) -> list[Any]:
    """Break an object into the simpler ones that decide what it does."""
    match item:
        case Path():
            return [checksum(item) if item.is_file() else str(item)]
        case list() | tuple():
            return list(item)
        case set() | frozenset():
            return sorted(fingerprint(member) for member in item)
        case Mapping():
            return list(item.items())
        case np.ndarray():
            return [item.shape, repr(item.tolist())]
        case pd.DataFrame():
            return [(name, item[name].to_numpy()) for name in item]
        case partial():
            return [item.func, item.args, item.keywords]
        case types.MethodType():
            return [item.__func__, item.__self__]
        case types.ModuleType():
            return [item.__name__, _code(item.__name__)]
        case types.CodeType():
            return [item.co_code, item.co_consts, item.co_names]
        case types.FunctionType():
            return _function_parts(item)
        case type():
            return _class_parts(item)
    if hasattr(item, "get_params"):
        return [type(item), sorted(item.get_params(deep=False).items())]
    if hasattr(item, "__dict__") and not _is_library(type(item).__module__):
        derived = [k for k in vars(item) if isinstance(getattr(type(item), k, 0), cached_property)]
        return [type(item), {k: value for k, value in vars(item).items() if k not in derived}]
    try:
        return [cloudpickle.dumps(item)]
    except Exception:
        # A lock or an open file. Its address in the text only ever costs a recomputation.
        return [repr(item)]


def _function_parts(function: types.FunctionType) -> list[Any]:
    parts: list[Any] = [function.__module__, function.__qualname__, _code(function.__module__)]
    if _is_library(function.__module__):
        return parts
    parts += [function.__code__, function.__defaults__, function.__kwdefaults__]
    parts += [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_interactive(function.__module__):
        scope = function.__globals__
        parts += [scope[name] for name in function.__code__.co_names if name in scope]
    return parts


def _class_parts(cls: type) -> list[Any]:
    parts: list[Any] = []
    for base in cls.__mro__:
        parts += [base.__module__, base.__qualname__, _code(base.__module__)]
        if _is_interactive(base.__module__) or "<locals>" in base.__qualname__:
            plain = types.FunctionType | str | int | float | tuple
            parts += [member for member in vars(base).values() if isinstance(member, plain)]
    return parts


def _is_library(module: str | None) -> bool:
    package = (module or "builtins").partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names


def _is_interactive(module: str) -> bool:
    """Tell a script or a notebook, whose code is known only from the objects in memory."""
    has_file = getattr(sys.modules.get(module), "__file__", None)
    return module == "__main__" or not (has_file or _is_library(module))


@cache
def _code(module: str | None) -> str:
    """Digest the package that holds a module, and the packages that the module draws on."""
    if module is None or _is_library(module) or _is_interactive(module):
        return ""
    used = {module}
    if module.partition(".")[0] != "emoframe":
        for value in vars(sys.modules[module]).values():
            if isinstance(value, types.ModuleType):
                used.add(value.__name__)
            elif isinstance(value, type | types.FunctionType):
                used.add(value.__module__)
    packages = {name.partition(".")[0] for name in used if not _is_library(name)}
    return "".join(_source(package) for package in sorted(packages))


@cache
def _source(package: str) -> str:
    module = sys.modules.get(package)
    folders = getattr(module, "__path__", ())
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    if not folders and (file := getattr(module, "__file__", None)):
        files = [Path(file)]
    digests = "".join(checksum(file) for file in files if file.is_file())
    return hashlib.sha256(digests.encode()).hexdigest()
