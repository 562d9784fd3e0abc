"""Where code comes from, and how code from each place is recognised.

The standard library and the large libraries are known by their version. emoframe and other
installed packages are known by their source. All else is the user's own: a script, a notebook, a
module beside them, a plugin under development. It can change while Python runs, so it is known by
the objects in memory as well as by its source.
"""

import hashlib
import site
import sys
import sysconfig
import types
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from emoframe.fingerprint.files import checksum

_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy",
    "pandas": "pandas",
    "sklearn": "scikit-learn",
    "mne": "mne",
    "mne_icalabel": "mne-icalabel",
    "moabb": "moabb",
    "picard": "python-picard",
    "pyriemann": "pyriemann",
    "pywt": "pywavelets",
    "xgboost": "xgboost",
    "torch": "torch",
    "skorch": "skorch",
    "braindecode": "braindecode",
    "optuna": "optuna",
    "matplotlib": "matplotlib",
}
# Compiled libraries keep their shared types in modules that have no file.
_COMPILERS = ("_cython_", "pybind11_")

_installed_sources: dict[str, tuple[ModuleSpec | None, str]] = {}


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
def environment() -> str:
    """Describe Python, the libraries and emoframe."""
    return f"{sys.version_info[:2]}{library_versions()}{package_source('emoframe')}"


def is_in_environment(module: str | None) -> bool:
    """Tell whether :func:`environment` covers an installed module."""
    package = _package(module)
    return package == "emoframe" or package in _LIBRARIES or package in sys.stdlib_module_names


def is_own(module: str | None) -> bool:
    """Tell whether a module is the user's own."""
    package = _package(module)
    if package == "emoframe" or package in _LIBRARIES:
        return False
    if package == "__main__":
        return True
    if places := _places(package):
        return not all(_is_installed(place) for place in places)
    return package not in sys.stdlib_module_names and not package.startswith(_COMPILERS)


def package_source(module: str | None) -> str:
    """Digest the files of the package that holds a module, as they are on disk now."""
    files: list[Path] = []
    for place in map(Path, _places(_package(module))):
        files += sorted(place.rglob("*.py")) if place.is_dir() else [place]
    digests = "".join(checksum(file) for file in files if file.is_file())
    return hashlib.sha256(digests.encode()).hexdigest()


def own_sources() -> dict[str, str]:
    """Digest the files of each of the user's own packages that has been imported."""
    loaded = [name for name, module in sys.modules.copy().items() if hasattr(module, "__dict__")]
    return {name: package_source(name) for name in loaded if "." not in name and is_own(name)}


def module_source(module: str) -> str:
    """Digest the package that holds a module, and the packages that the module draws on."""
    if module == "__main__":
        return (
            ""  # A script also holds the study: a new pipeline must not void the others' results.
        )
    used = {module}
    for value in list(getattr(sys.modules.get(module), "__dict__", {}).values()):
        if isinstance(value, types.ModuleType):
            used.add(value.__name__)
        elif isinstance(value, type | types.FunctionType):
            used.add(str(value.__module__))
    packages = {_package(name) for name in used if not is_in_environment(name)}
    return "".join(map(package_source, sorted(packages | {_package(module)})))


def installed_source(module: str | None) -> str:
    """Return an installed module's :func:`module_source`, which is read once for each import."""
    if module is None or is_in_environment(module):
        return ""
    spec = getattr(sys.modules.get(module), "__spec__", None)  # Reloading gives it a new one.
    if module not in _installed_sources or _installed_sources[module][0] is not spec:
        _installed_sources[module] = spec, module_source(module)
    return _installed_sources[module][1]


def _package(module: str | None) -> str:
    return (module or "builtins").partition(".")[0]


def _places(package: str) -> list[str]:
    """Return a package's folders or a module's file, without importing it."""
    if package == "__main__":
        return []
    if (loaded := sys.modules.get(package)) is not None:
        folders, file = vars(loaded).get("__path__"), vars(loaded).get("__file__")
    elif spec := find_spec(package):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return []
    return list(folders or ([file] if file else []))


@cache
def _is_installed(place: str) -> bool:
    roots = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(place).resolve()
    return "site-packages" in path.parts or any(
        path.is_relative_to(Path(root).resolve()) for root in roots
    )
