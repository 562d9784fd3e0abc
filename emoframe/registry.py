"""Discovery of plugins and look-up of their components."""

import os
import pickle
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any
from uuid import uuid4

import pluggy

from emoframe import hookspecs
from emoframe.components import Component, Device, Spec, load_target, split_spec
from emoframe.errors import EmoframeError, EmoframeWarning, unknown

KINDS = {
    "dataset": "emoframe_datasets",
    "paradigm": "emoframe_paradigms",
    "preprocessor": "emoframe_preprocessors",
    "feature-extractor": "emoframe_feature_extractors",
    "classifier": "emoframe_classifiers",
    "regressor": "emoframe_regressors",
    "pipeline": "emoframe_pipelines",
    "device": "emoframe_devices",
    "study": "emoframe_studies",
}
# A study file's `steps` do not say which of these they mean, so they share one namespace.
STEP_KINDS = ("preprocessor", "feature-extractor", "classifier", "regressor")
_FILE_MODULE = "emoframe_local_"


@dataclass(frozen=True)
class Entry:
    """A registered component or device, with its kind and the name of its plugin."""

    kind: str
    plugin: str
    item: Component | Device


@dataclass(frozen=True)
class Plugin:
    """A plugin that was found. If ``error`` is set it did not load, and added nothing."""

    name: str
    version: str | None = None
    error: str | None = None


@dataclass(frozen=True)
class Loan:
    """What a driver registered beyond the installed plugins, on its way to a worker.

    Each item is pickled alone, so that one which cannot travel stops only the work that needs it.

    Attributes
    ----------
    lender : tuple
        Identifies the driver's registry.
    items : tuple
        For each, an entry with nothing but its name, and its pickle or why there is none.
    """

    lender: tuple[str, int]
    items: tuple[tuple[Entry, bytes | str], ...]


class Registry:
    """The components of a set of plugins. :func:`get_registry` holds the installed ones.

    Attributes
    ----------
    plugins : list of Plugin
        Every plugin that was found, loaded or not.
    """

    def __init__(self) -> None:
        self.plugins: list[Plugin] = []
        self._entries: list[Entry] = []
        self._installed: list[Entry] = []
        self._id = uuid4().hex
        self._loan: Loan | None = None
        self._borrowed: list[Entry] = []
        self._left_behind: dict[tuple[str, str], str] = {}

    def discover(self) -> "Registry":
        """Load the entry-point group ``emoframe``. A broken plugin does not stop the rest."""
        points = entry_points(group="emoframe")
        for point in sorted(points, key=lambda point: (point.name != "core", point.name)):
            version = point.dist.version if point.dist else None
            try:
                self.register(point.load(), point.name, version)
            except (Exception, SystemExit) as error:
                self.plugins.append(Plugin(point.name, version, f"{type(error).__name__}: {error}"))
        self._installed = list(self._entries)
        return self

    def register(self, plugin: object, name: str, version: str | None = None) -> None:
        """Add a module or object that implements hooks: all of its components, or none."""
        # A manager of its own lets a misspelt or failing hook be laid at this plugin's door.
        manager = pluggy.PluginManager("emoframe")
        manager.add_hookspecs(hookspecs)
        manager.register(plugin, name)
        try:
            manager.check_pending()
        except pluggy.PluginValidationError:
            stray = next(hook for hook in vars(manager.hook) if hook not in KINDS.values())
            raise unknown("hook", stray, KINDS.values()) from None
        entries = []
        for kind, hook in KINDS.items():
            expected = Device if kind == "device" else Component
            for items in getattr(manager.hook, hook)():
                if not isinstance(items, list | tuple) or not all(
                    isinstance(item, expected) for item in items
                ):
                    raise EmoframeError(
                        f"{hook} must return a list of {expected.__name__}; got {items!r}."
                    )
                entries += [Entry(kind, name, item) for item in items]
        self._entries += entries
        self.plugins.append(Plugin(name, version))

    def register_file(self, path: str | Path) -> None:
        """Run a single ``.py`` file and add it as a plugin named after the file.

        Given the same file again, as in a notebook, it replaces what that added before.
        """
        import cloudpickle

        path = Path(path).resolve()
        spec = spec_from_file_location(_FILE_MODULE + path.stem, path)
        if not path.is_file() or spec is None or spec.loader is None:
            raise EmoframeError(f"The plugin {path} does not exist or is not a .py file.")
        if getattr(sys.modules.get(spec.name), "__file__", None) == str(path):
            self.unregister(path.stem)
        module = sys.modules[spec.name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
            self.register(module, path.stem)
        except Exception as error:
            raise EmoframeError(
                f"The plugin {path} failed to load: {type(error).__name__}: {error}"
            ) from error
        # Workers cannot import it, so its classes travel with each task.
        cloudpickle.register_pickle_by_value(module)

    def unregister(self, name: str) -> None:
        """Remove a plugin and its components."""
        self.plugins = [plugin for plugin in self.plugins if plugin.name != name]
        self._entries = [entry for entry in self._entries if entry.plugin != name]

    def _lend(self) -> Loan:
        """Pack what a worker would not discover for itself."""
        installed = set(map(id, self._installed))
        items = tuple(_pack(entry) for entry in self._entries if id(entry) not in installed)
        return Loan((self._id, os.getpid()), items)

    def _borrow(self, loan: Loan) -> None:
        """Take a driver's plugins, in place of the last driver's and of any with their names."""
        if loan == self._loan or loan.lender == (self._id, os.getpid()):
            return
        stale, lent = set(map(id, self._borrowed)), {entry.plugin for entry, _ in loan.items}
        self._loan, self._borrowed, self._left_behind = loan, [], {}
        for entry, packed in loan.items:
            try:
                if isinstance(packed, str):
                    raise pickle.PicklingError(packed)
                entry = replace(entry, item=pickle.loads(packed))
            except Exception as error:
                self._left_behind[_claim(entry)] = str(error)
            self._borrowed.append(entry)
        own = [e for e in self._entries if id(e) not in stale and e.plugin not in lent]
        self._entries = own + self._borrowed

    def entries(self, kind: str | None = None) -> list[Entry]:
        """List the entries of one kind (``"step"`` covers every kind of step), or of all."""
        if kind not in (None, "step", *KINDS):
            raise unknown("kind", kind, KINDS)
        kinds = KINDS if kind is None else STEP_KINDS if kind == "step" else (kind,)
        firm = {_claim(entry) for entry in self._entries if not entry.item.yields}
        standing = (e for e in self._entries if not e.item.yields or _claim(e) not in firm)
        return [entry for entry in standing if entry.kind in kinds]

    def component(self, kind: str, name: str) -> Component:
        """Look a component up by name."""
        item = self._find(kind, name).item
        assert isinstance(item, Component)
        return item

    def device(self, name: str) -> Device:
        """Look a device up by name."""
        item = self._find("device", name).item
        assert isinstance(item, Device)
        return item

    def create(self, kind: str, spec: Spec, **offered: Any) -> Any:
        """Make a component from a name, or from a mapping with ``name`` and parameters."""
        name, params = split_spec(spec, kind)
        return self.component(kind, name).create(params, **offered)

    def conflicts(self) -> Iterator[str]:
        """Describe each name that is claimed twice."""
        claims = Counter(map(_claim, self.entries()))
        for kind, name in (claim for claim, count in claims.items() if count > 1):
            try:
                self._find(kind, name)
            except EmoframeError as error:
                yield str(error)

    def _find(self, kind: str, name: str) -> Entry:
        entries = self.entries(kind)
        found = [entry for entry in entries if entry.item.name == name]
        if len(found) > 1:
            claimants = " and ".join(repr(entry.plugin) for entry in found)
            raise EmoframeError(
                f"The plugins {claimants} each register the {kind} {name!r}. "
                "Rename it in one of them, or uninstall one."
            )
        if not found:
            message = str(unknown(kind, name, (entry.item.name for entry in entries)))
            for plugin in self.plugins:
                if plugin.error:
                    message += f" The plugin {plugin.name!r} did not load ({plugin.error})."
            raise EmoframeError(message)
        if cause := self._left_behind.get(_claim(found[0])):
            raise EmoframeError(
                f"The {kind} {name!r} of the plugin {found[0].plugin!r} could not be sent to a "
                f"worker: {cause}. Install the plugin there as a package."
            )
        for other in self._entries:
            if other is not found[0] and other.item.yields and _claim(other) == _claim(found[0]):
                warnings.warn(
                    f"The {kind} {name!r} is that of the plugin {found[0].plugin!r}, and not the "
                    f"newer one of {other.plugin!r}. Rename the plugin's to use both.",
                    EmoframeWarning,
                    stacklevel=1,
                )
        return found[0]


def _claim(entry: Entry) -> tuple[str, str]:
    return "step" if entry.kind in STEP_KINDS else entry.kind, entry.item.name


def _pack(entry: Entry) -> tuple[Entry, bytes | str]:
    import cloudpickle

    item = entry.item
    named = Device(item.name) if isinstance(item, Device) else Component(item.name, "")
    label = replace(entry, item=replace(named, yields=item.yields))
    try:
        # A worker could not import "module:attribute" from a file or from the script.
        loaded: dict[str, Any] = {
            key: load_target(target, item.name)
            for key in ("target", "reader", "recognises")
            if isinstance(target := getattr(item, key, None), str)
            and target.startswith((_FILE_MODULE, "__main__"))
        }
        return label, cloudpickle.dumps(replace(item, **loaded))
    except Exception as error:
        return label, f"{type(error).__name__}: {error}"


def with_plugins(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function that finds, in another process, all that is registered in this one."""
    return partial(_call_with, get_registry()._lend(), function)


def _call_with(loan: Loan, function: Callable[..., Any], *args: Any) -> Any:
    get_registry()._borrow(loan)
    return function(*args)


@cache
def get_registry() -> Registry:
    """Return the registry of installed plugins, discovering them on first use."""
    return Registry().discover()
