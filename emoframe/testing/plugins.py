"""Check a plugin: its hooks, and each component by its kind."""

import inspect
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from unittest.mock import patch

import mne

from emoframe.components import Spec, keywords_of, split_spec
from emoframe.errors import EmoframeError, listed, unknown
from emoframe.registry import KINDS, STEP_KINDS, Plugin, get_registry
from emoframe.testing.data import check_dataset, check_device, check_paradigm, check_study
from emoframe.testing.outcomes import FaultError, NotExercisedError, Outcome, explain, require
from emoframe.testing.steps import LAYOUT, check_step


def check_plugin(
    plugin: str | Path,
    *,
    specs: Sequence[Spec] = (),
    samples: Mapping[str, Any] | None = None,
) -> list[Outcome]:
    """Check a plugin's hooks and every component that it registers.

    Parameters
    ----------
    plugin : str or path
        An installed plugin's name, or a ``.py`` file.
    specs : sequence of mapping
        Arguments for components that need some, each as a study file gives them.
    samples : mapping, optional
        By name, a file for a device's reader, or a dataset for a paradigm.

    Returns
    -------
    outcomes : list of Outcome
        The first is about the hooks.
    """
    given = {split_spec(spec, "component")[0]: spec for spec in specs}
    with _loaded(plugin) as (found, module):
        if found.error:
            return [Outcome("plugin", found.name, "failed", f"It did not load: {found.error}")]
        entries = [entry for entry in get_registry().entries() if entry.plugin == found.name]
        names = [entry.item.name for entry in entries]
        if strays := sorted({*given, *(samples or {})} - set(names)):
            raise unknown(f"component of {found.name}:", strays[0], names)
        return [
            _check_hooks(found.name, module, len(entries)),
            *(
                check_component(e.kind, given.get(name, name), sample=(samples or {}).get(name))
                for e, name in zip(entries, names, strict=True)
            ),
        ]


def assert_conforms(
    plugin: str | Path,
    *,
    specs: Sequence[Spec] = (),
    samples: Mapping[str, Any] | None = None,
) -> list[Outcome]:
    """Run :func:`check_plugin`, and raise an ``AssertionError`` that lists what failed."""
    outcomes = check_plugin(plugin, specs=specs, samples=samples)
    if failed := [str(outcome) for outcome in outcomes if outcome.status == "failed"]:
        raise AssertionError("\n".join(failed))
    return outcomes


def check_component(kind: str, spec: Spec, *, sample: Any = None) -> Outcome:
    """Check one registered component, on simulated data and without the network.

    Parameters
    ----------
    kind : str
        As ``emoframe list`` gives it.
    spec : str or mapping
        Its name, or a mapping with ``name`` and parameters.
    sample : path or dataset, optional
        A file for a device's reader, or a dataset for a paradigm.
    """
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    name = split_spec(spec, kind)[0]
    try:
        with _offline(), warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            return Outcome(kind, name, "passed", _check(kind, spec, sample))
    except (NotExercisedError, _Download) as reason:
        return Outcome(kind, name, "not exercised", str(reason))
    except FaultError as fault:
        return Outcome(kind, name, "failed", str(fault))
    except Exception as error:
        return Outcome(kind, name, "failed", explain(error))


def _check(kind: str, spec: Spec, sample: Any) -> str:
    registry = get_registry()
    name, params = split_spec(spec, kind)
    if kind == "device":
        return check_device(registry.device(name), sample and Path(sample))
    component = registry.component("step" if kind in STEP_KINDS else kind, name)
    if not component.available:
        raise NotExercisedError(f"It needs the {component.extra!r} extra.")
    fits = kind in (*STEP_KINDS, "pipeline")
    supplied = {*params, *(LAYOUT.offer() if fits else ())}
    parameters = keywords_of(component.load())
    if needed := [k for k, p in parameters.items() if k not in supplied and _is_needed(p)]:
        raise NotExercisedError(f"It needs {listed(needed)}.")
    if fits:
        return check_step(kind, spec)
    made = component.create(params)
    if kind == "paradigm":
        return check_paradigm(made, sample)
    return check_dataset(made) if kind == "dataset" else check_study(made)


def _is_needed(parameter: inspect.Parameter) -> bool:
    """Tell what the user must give. Without its ``path``, a dataset may download or refuse."""
    if parameter.kind is parameter.VAR_KEYWORD:
        return False
    unset_path = parameter.name == "path" and parameter.default is None
    return parameter.default is parameter.empty or unset_path


def _check_hooks(name: str, module: object, count: int) -> Outcome:
    """Find what pluggy passes over without a word: a hook that lacks its decorator."""
    try:
        for key, value in vars(module or object).items():
            if key.startswith("emoframe_") and inspect.isfunction(value):
                marked = hasattr(value, "emoframe_impl")
                require(marked or key in KINDS.values(), str(unknown("hook", key, KINDS.values())))
                require(marked, f"{key} lacks @emoframe.hookimpl, so it is never called.")
        require(count, f"It registers nothing. The hooks are {listed(KINDS.values())}.")
    except FaultError as fault:
        return Outcome("plugin", name, "failed", str(fault))
    return Outcome("plugin", name, "passed", f"its hooks register {count} component(s)")


@contextmanager
def _loaded(plugin: str | Path) -> Iterator[tuple[Plugin, object]]:
    """Give a plugin and, if it is known, its module. A file is registered for the time being."""
    registry, file = get_registry(), Path(plugin)
    if file.suffix != ".py":
        yield _installed(str(plugin))
        return
    if not file.is_file():
        raise EmoframeError(f"The plugin {file} does not exist.")
    module, found = f"emoframe_local_{file.stem}", Plugin(file.stem)
    if any(other.name == file.stem for other in registry.plugins):
        if getattr(sys.modules.get(module), "__file__", None) != str(file.resolve()):
            raise EmoframeError(f"Another plugin is called {file.stem!r}. Rename {file}.")
        yield found, sys.modules[module]
        return
    try:
        registry.register_file(file)
    except EmoframeError as error:
        found = Plugin(file.stem, error=explain(error.__cause__ or error))
    try:
        yield found, sys.modules.get(module)
    finally:
        registry.unregister(file.stem)


def _installed(name: str) -> tuple[Plugin, object]:
    def plain(text: str) -> str:
        return re.sub("[-_]", "", text.lower().rstrip("/\\")).removeprefix("emoframe")

    plugins = {plugin.name: plugin for plugin in get_registry().plugins}
    found = plugins.get(name) or {plain(key): plugins[key] for key in plugins}.get(plain(name))
    if found is None:
        advice = f" Install it first: pip install -e ./{name}" if Path(name).is_dir() else ""
        raise EmoframeError(f"{unknown('plugin', name, plugins)}{advice}")
    points = () if found.error else entry_points(group="emoframe", name=found.name)
    return found, next((point.load() for point in points), None)


class _Download(BaseException):
    """Not an Exception, which downloaders would catch in order to try again."""


def _offline() -> Any:
    refusal = _Download("It uses the network, which a check never does.")
    return patch("socket.getaddrinfo", side_effect=refusal)
